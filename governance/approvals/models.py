from django.contrib.postgres.fields import ArrayField
from django.db import models

from administration.ledger.projecting import Projection


class Proposal(Projection):
    class Status(models.TextChoices):
        OPEN = "open"
        APPROVED = "approved"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"

    position = models.BigIntegerField(primary_key=True)
    kind = models.CharField(max_length=64)
    family = models.CharField(max_length=64)
    about = models.CharField(max_length=64, db_index=True)
    title = models.TextField()
    content = models.JSONField()
    impact = ArrayField(ArrayField(models.TextField()))  # pairs, since jsonb would reorder them
    version = models.BigIntegerField()
    power = models.CharField(max_length=32)
    committee = models.CharField(max_length=100)
    members = ArrayField(models.TextField())
    quorum = models.PositiveIntegerField()
    barred = ArrayField(models.TextField())
    proposer = models.CharField(max_length=200)
    reason = models.TextField()
    proposed_at = models.DateTimeField()
    status = models.CharField(max_length=16, choices=Status, default=Status.OPEN, db_index=True)
    closed_by = models.BigIntegerField(null=True)

    def __str__(self) -> str:
        return self.title

    @property
    def is_open(self) -> bool:
        return self.status == self.Status.OPEN


class Vote(Projection):
    position = models.BigIntegerField(primary_key=True)
    proposal = models.ForeignKey(Proposal, models.DO_NOTHING, related_name="votes")
    version = models.BigIntegerField()
    approves = models.BooleanField()
    voter = models.CharField(max_length=200)
    reason = models.TextField()
    cast_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Vote {self.position}"


class Committee(Projection):
    name = models.CharField(max_length=100, primary_key=True)
    family = models.CharField(max_length=64)
    members = ArrayField(models.TextField())
    quorum = models.PositiveIntegerField()
    position = models.BigIntegerField()

    def __str__(self) -> str:
        return self.name


class Conflict(Projection):
    position = models.BigIntegerField(primary_key=True)
    account = models.CharField(max_length=150)
    family = models.CharField(max_length=64)
    description = models.TextField()
    declared_at = models.DateTimeField()
    ended_by = models.BigIntegerField(null=True)

    def __str__(self) -> str:
        return f"Conflict {self.position}"
