import json
from typing import Any

from django.db import models
from django.utils import timezone


class Event(models.Model):
    """One business fact. Triggers refuse every change to this table but an insert."""

    position = models.BigIntegerField(primary_key=True)
    type = models.CharField(max_length=64)
    schema_version = models.PositiveSmallIntegerField()
    recorded_at = models.DateTimeField(db_index=True)
    effective_date = models.DateField(null=True)
    actor = models.CharField(max_length=200)
    reason = models.TextField()
    cause = models.BigIntegerField(null=True, db_index=True)
    subject = models.CharField(max_length=200)
    idempotency_key = models.CharField(max_length=200, null=True, unique=True)  # noqa: DJ001
    # Text, since jsonb would rewrite the bytes that the hash covers.
    payload = models.TextField()
    leaf_hash = models.CharField(max_length=64)

    class Meta:
        indexes = [
            models.Index(fields=["type", "position"], name="event_by_type"),
            models.Index(fields=["subject", "position"], name="event_by_subject"),
        ]

    def __str__(self) -> str:
        return f"Event {self.position}"

    @property
    def content(self) -> dict[str, Any]:
        return json.loads(self.payload)


class Head(models.Model):
    """The single row that writers lock, and from which they number."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1)
    size = models.BigIntegerField(default=0)
    frontier = models.JSONField(default=list)
    recorded_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_head")]

    def __str__(self) -> str:
        return f"Head at {self.size}"


class Blob(models.Model):
    """Bulk data that events name by its SHA-256. As immutable as they are."""

    sha256 = models.CharField(max_length=64, primary_key=True)
    size = models.BigIntegerField()
    compressed = models.BinaryField()

    def __str__(self) -> str:
        return self.sha256


class Job(models.Model):
    """Queued work. The row is the queue; a Celery message only says that it is worth looking."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"  # for a cause that a person must mend
        HELD = "held"  # until somebody decides
        PARKED = "parked"  # after crashing on every attempt

    UNFINISHED = (Status.WAITING, Status.RUNNING)

    kind = models.CharField(max_length=64)
    subject = models.CharField(max_length=200)
    arguments = models.JSONField(default=dict)
    after = models.ManyToManyField("self", symmetrical=False, related_name="followers")
    requested_by = models.CharField(max_length=200)
    cause = models.BigIntegerField(null=True, db_index=True)
    status = models.CharField(max_length=16, choices=Status, default=Status.WAITING)
    attempts = models.PositiveSmallIntegerField(default=0)
    outcome = models.TextField(default="")
    not_before = models.DateTimeField(null=True)  # while something outside is down
    progress = models.FloatField(null=True)  # from 0 to 1, where the work can tell
    worker = models.CharField(max_length=200, default="")
    created_at = models.DateTimeField(default=timezone.now)
    touched_at = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [
            models.Index(fields=["subject", "-id"], name="job_by_subject"),
            models.Index(
                fields=["touched_at"], name="job_unfinished", condition=models.Q(status__in=["waiting", "running"])
            ),
        ]

    def __str__(self) -> str:
        return f"Job {self.pk}: {self.kind} {self.subject}"

    @property
    def is_finished(self) -> bool:
        return self.status not in self.UNFINISHED


class Answer(models.Model):
    """What a write with an idempotency key was told. It is kept for some days."""

    key = models.CharField(max_length=200, primary_key=True)
    request = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField()
    body = models.TextField()
    given_at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return f"The answer to {self.key}"
