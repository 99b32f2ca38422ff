from hashlib import sha256

from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models

from administration.ledger.models import Event
from administration.ledger.projecting import Projection
from administration.marketdata.checks.scope import Found


class Load(Projection):
    """Where to find one file's data. The data itself stays in its blob."""

    position = models.BigIntegerField(primary_key=True)
    kind = models.CharField(max_length=32)
    family = models.CharField(max_length=64)
    source = models.CharField(max_length=64)
    priority = models.PositiveIntegerField()
    withdrawn_at = models.BigIntegerField(null=True, db_index=True)
    file_name = models.TextField()
    file = models.CharField(max_length=64, db_index=True)
    table = models.CharField(max_length=64)
    rows = models.BigIntegerField()
    first_date = models.DateField(null=True)
    last_date = models.DateField(null=True)
    names = ArrayField(models.TextField())
    names_key = models.CharField(max_length=32, default="")  # the same for loads with the same names
    notes = ArrayField(models.TextField())
    actor = models.CharField(max_length=200)
    reason = models.TextField()
    recorded_at = models.DateTimeField()

    class Meta:
        indexes = [
            models.Index(fields=["kind", "-last_date"], name="load_by_date"),
            models.Index(fields=["kind", "first_date"], name="load_by_first_date"),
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


class Exclusion(Projection):
    """Values of one load and day that were disregarded."""

    position = models.BigIntegerField(primary_key=True)
    load = models.ForeignKey(Load, models.DO_NOTHING, related_name="exclusions")
    names = ArrayField(models.TextField())
    date = models.DateField()

    def __str__(self) -> str:
        return f"Exclusion {self.position}"


class Source(Projection):
    name = models.CharField(max_length=64, primary_key=True)
    priority = models.PositiveIntegerField()
    kind = models.CharField(max_length=32)
    index = models.CharField(max_length=64)
    options = models.JSONField()
    position = models.BigIntegerField()

    def __str__(self) -> str:
        return self.name


def finding_id(found: Found, index: str = "") -> str:
    """The same fault has the same id however often it is found."""
    return sha256(f"{found.day}\n{found.instrument}\n{found.check}\n{index}".encode()).hexdigest()[:16]


class Finding(Projection):
    class Status(models.TextChoices):
        OPEN = "open"
        ACCEPTED = "accepted"
        DISREGARDED = "disregarded"
        REPLACED = "replaced"
        CLEARED = "cleared"  # by later data

    id = models.CharField(max_length=16, primary_key=True)
    date = models.DateField(db_index=True)
    instrument = models.TextField()
    check_name = models.CharField(max_length=64)
    message = models.TextField()
    kind = models.CharField(max_length=32)
    names = ArrayField(models.TextField())
    index = models.CharField(max_length=64, db_index=True)  # empty unless one of its runs raised it
    status = models.CharField(max_length=16, choices=Status, default=Status.OPEN, db_index=True)
    raised_by = models.BigIntegerField()
    closed_by = models.BigIntegerField(null=True)

    def __str__(self) -> str:
        return f"the {self.check_name.replace('_', ' ')} of {self.instrument or self.index} on {self.date}"


class Choice(Projection):
    """Something that a person chose, as opposed to what a market printed, and its four-eyes approval."""

    class Status(models.TextChoices):
        OPEN = "open"
        APPROVED = "approved"
        WITHDRAWN = "withdrawn"

    position = models.BigIntegerField(primary_key=True)
    cause = models.BigIntegerField(db_index=True)
    description = models.TextField()
    kinds = ArrayField(models.CharField(max_length=32))
    names = ArrayField(models.TextField())
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    events = ArrayField(models.BigIntegerField())
    actor = models.CharField(max_length=200)
    reason = models.TextField()
    recorded_at = models.DateTimeField()
    status = models.CharField(max_length=16, choices=Status, default=Status.OPEN, db_index=True)
    closed_by = models.BigIntegerField(null=True)
    approver = models.CharField(max_length=200, default="")

    def __str__(self) -> str:
        return self.description

    def loads_read_with_it(self) -> models.QuerySet[Load] | None:
        """Return the standing loads on which a change of aliases or of a source's rank has left its mark.

        Such a choice acts only through them. For any other choice, return None.
        """
        if self.events:
            return None
        later = Load.objects.filter(position__gt=self.cause, kind__in=self.kinds, withdrawn_at=None).order_by(
            "position"
        )
        cause = Event.objects.get(position=self.cause)
        if aliases := Load.objects.filter(position=self.cause, kind="aliases").first():
            later, end = later.filter(names__overlap=self.names).exclude(kind=aliases.kind), aliases.withdrawn_at
        elif cause.type == "source.configured":
            since = Event.objects.filter(type=cause.type, subject=cause.subject, position__gt=self.cause)
            reranked = (
                each for each in since.order_by("position") if each.content["priority"] != cause.content["priority"]
            )
            later, end = later.filter(source=cause.subject), next((each.position for each in reranked), None)
        else:
            return None
        return later.filter(position__lt=end) if end else later
