from django.contrib.postgres.fields import ArrayField
from django.db import models

from administration.indices.models import Index
from administration.ledger.projecting import Projection


class Case(Projection):
    class Status(models.TextChoices):
        OPEN = "open"
        CONSULTING = "consulting"
        ORDERED = "ordered"  # decided, and waiting for its day
        CLOSED = "closed"

    position = models.BigIntegerField(primary_key=True)
    kind = models.CharField(max_length=32)
    title = models.TextField()
    indices = ArrayField(models.CharField(max_length=64))
    families = ArrayField(models.CharField(max_length=64))
    content = models.JSONField()
    status = models.CharField(max_length=16, choices=Status, default=Status.OPEN, db_index=True)
    outcome = models.TextField(default="")
    due = models.DateField(null=True)
    is_public = models.BooleanField(default=False)  # once it has been put to consultation
    opened_by = models.CharField(max_length=200)
    reason = models.TextField()
    opened_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Case {self.position}: {self.title}"

    @property
    def is_undecided(self) -> bool:
        return self.status in (self.Status.OPEN, self.Status.CONSULTING)

    @property
    def family(self) -> str:
        """Empty where there are several, so that only those with a grant for all decide."""
        return self.families[0] if len(self.families) == 1 else ""

    def listed(self) -> list[Index]:
        return [Index.named(each) for each in self.indices]


class Note(Projection):
    position = models.BigIntegerField(primary_key=True)
    case = models.ForeignKey(Case, models.DO_NOTHING, related_name="notes")
    kind = models.CharField(max_length=16)
    answers = models.BigIntegerField(null=True)
    confidential = models.BooleanField()
    author = models.CharField(max_length=200)
    text = models.TextField()
    written_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{self.author}: {self.text[:80]}"
