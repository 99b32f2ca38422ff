from hashlib import sha256
from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import OuterRef, QuerySet, Subquery

from administration.indices.models import DefinitionVersion, Index
from administration.ledger.models import Job
from administration.ledger.projecting import Projection


class StandingApproval(Projection):
    index = models.CharField(max_length=64, primary_key=True)
    position = models.BigIntegerField()

    def __str__(self) -> str:
        return f"Standing approval of {self.index}"


class Close(models.Model):
    """How the next close of one live index stands. It is work, not a fact: a row that is deleted is planned again."""

    class Status(models.TextChoices):
        SCHEDULED = "scheduled"
        WAITING = "waiting"
        LATE = "late"
        HELD = "held"
        TO_SIGN_OFF = "to sign off"
        FAILED = "failed"
        BY_HAND = "by hand"  # its definition has no hours
        ENDED = "ended"

    index = models.OneToOneField(Index, models.DO_NOTHING, primary_key=True, related_name="close", db_constraint=False)
    after_run = models.BigIntegerField(default=0)
    planned_at = models.BigIntegerField(default=0)  # a position

    definition = models.ForeignKey(
        DefinitionVersion, models.DO_NOTHING, null=True, related_name="+", db_constraint=False, db_index=False
    )
    day = models.DateField(null=True)
    zone = models.CharField(max_length=64, default="UTC")
    opens_at = models.DateTimeField(null=True)  # none without intraday levels
    interval_seconds = models.PositiveIntegerField(default=0)
    due_at = models.DateTimeField(null=True, db_index=True)
    late_at = models.DateTimeField(null=True)
    cut_off_at = models.DateTimeField(null=True)

    status = models.CharField(max_length=16, choices=Status, default=Status.SCHEDULED)
    detail = models.TextField(default="")
    lacks_data = models.BooleanField(default=False)  # it waits for a delivery, and not for another index or a person
    level = models.TextField(default="")  # that waits for its sign-off
    state = models.CharField(max_length=64, default="")
    checks = models.JSONField(default=list)  # the gate's results at the last attempt
    asked_by = models.CharField(max_length=200, default="")  # the first to ask for it before its time
    seen = models.BigIntegerField(default=0)  # the position as of which it was last tried
    retry_at = models.DateTimeField(null=True)
    told = ArrayField(models.CharField(max_length=16), default=list)  # the statuses that were emailed
    job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="closes")
    last_lateness = models.FloatField(null=True)  # seconds from the time of the close before to its publication

    standing_approval: int | None = None  # its position, where `with_all_it_needs` fetched the row

    def __str__(self) -> str:
        return f"The close of {self.index_id} on {self.day}"

    @property
    def doubts(self) -> list[str]:
        """What each check that did not pass says."""
        return [each["detail"] for each in self.checks if each["outcome"] != "passed"]

    @property
    def digest_of_doubts(self) -> str:
        return sha256("\n".join(self.doubts).encode()).hexdigest()[:16]


def with_all_it_needs(closes: Any) -> QuerySet[Close]:
    approval = StandingApproval.objects.filter(index=OuterRef("index_id")).values("position")
    related = closes.select_related("definition", "index__current_definition", "index__last_run__definition_version")
    return related.defer("index__last_run__inputs").annotate(standing_approval=Subquery(approval))
