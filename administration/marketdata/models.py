from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models

from administration.ledger.projecting import Projection


class Load(Projection):
    """Where to find one file's data. The data itself stays in its blob."""

    position = models.BigIntegerField(primary_key=True)
    kind = models.CharField(max_length=32)
    family = models.CharField(max_length=64)
    file_name = models.TextField()
    file = models.CharField(max_length=64, db_index=True)
    table = models.CharField(max_length=64)
    rows = models.BigIntegerField()
    first_date = models.DateField(null=True)
    last_date = models.DateField(null=True)
    names = ArrayField(models.TextField())
    notes = ArrayField(models.TextField())
    actor = models.CharField(max_length=200)
    reason = models.TextField()
    recorded_at = models.DateTimeField()

    class Meta:
        indexes = [
            models.Index(fields=["kind", "-last_date"], name="load_by_date"),
            GinIndex(fields=["names"], name="load_by_name"),
        ]

    def __str__(self) -> str:
        return f"{self.file_name} (load {self.position})"


class CalendarStretch(Projection):
    position = models.BigIntegerField(primary_key=True)
    code = models.CharField(max_length=16, db_index=True)
    first = models.DateField()
    last = models.DateField()
    holidays = ArrayField(models.DateField())
    weekend_sessions = ArrayField(models.DateField())
    half_days = ArrayField(models.DateField())

    def __str__(self) -> str:
        return f"{self.code} from {self.first} to {self.last}"
