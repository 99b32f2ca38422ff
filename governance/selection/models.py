from django.contrib.postgres.fields import ArrayField
from django.db import models

from administration.ledger.projecting import Projection


class Submission(Projection):
    class Status(models.TextChoices):
        SUBMITTED = "submitted"
        APPROVED = "approved"  # by the party's own committee
        RETURNED = "returned"
        ACCEPTED = "accepted"
        FIXED = "fixed"
        ANNOUNCED = "announced"
        EFFECTIVE = "effective"
        SUPERSEDED = "superseded"
        LAPSED = "lapsed"  # its rebalance passed with no decision

    UNDECIDED = (Status.SUBMITTED, Status.APPROVED)
    IN_FORCE = (Status.ACCEPTED, Status.FIXED, Status.ANNOUNCED, Status.EFFECTIVE)

    position = models.BigIntegerField(primary_key=True)
    family = models.CharField(max_length=64, db_index=True)
    selection_day = models.DateField()
    rebalance_day = models.DateField()
    extraordinary = models.BooleanField()
    deadline = models.CharField(max_length=40)
    late = models.BooleanField()
    corrects = models.BooleanField(default=False)  # it replaces weights that were announced or have taken effect
    file_name = models.TextField()
    file = models.CharField(max_length=64)
    rows = models.CharField(max_length=64)
    verdicts = models.JSONField()
    pool = ArrayField(models.TextField(), null=True)
    submitter = models.CharField(max_length=200)
    reason = models.TextField()
    received_at = models.DateTimeField()
    status = models.CharField(max_length=16, choices=Status, default=Status.SUBMITTED)
    advanced_by = models.BigIntegerField()  # the position of its last step

    def __str__(self) -> str:
        return f"Submission {self.position} for {self.selection_day}"

    @property
    def held(self) -> list[dict]:
        return [verdict for verdict in self.verdicts if float(verdict["weight"])]


class Miss(Projection):
    position = models.BigIntegerField(primary_key=True)
    family = models.CharField(max_length=64, db_index=True)
    selection_day = models.DateField()

    def __str__(self) -> str:
        return f"{self.family} missed {self.selection_day}"
