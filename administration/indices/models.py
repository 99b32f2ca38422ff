from datetime import date
from functools import lru_cache

from django.contrib.postgres.fields import ArrayField
from django.db import models

from administration.ledger.errors import NotFoundError
from administration.ledger.projecting import Projection
from calculation.definition.parsing import parse_definition
from calculation.definition.schema import Definition

_parsed = lru_cache(maxsize=2048)(parse_definition)


class Index(Projection):
    class Stage(models.TextChoices):
        DRAFT = "draft"
        LIVE = "live"
        SUSPENDED = "suspended"
        TERMINATED = "terminated"

    RUNNING = (Stage.LIVE, Stage.SUSPENDED)

    id = models.CharField(max_length=64, primary_key=True)
    name = models.CharField(max_length=200)
    family = models.CharField(max_length=64, db_index=True)
    currency = models.CharField(max_length=3)
    identifiers = models.JSONField()
    stage = models.CharField(max_length=16, choices=Stage, default=Stage.DRAFT)
    live_since = models.BigIntegerField(null=True)  # a position
    live_date = models.DateField(null=True)
    current_definition = models.OneToOneField("DefinitionVersion", models.DO_NOTHING, related_name="+")
    underlyings = ArrayField(models.CharField(max_length=64))
    reads = models.JSONField(default=dict)  # by kind, the names of all the data that its runs asked for
    last_run = models.OneToOneField("Run", models.DO_NOTHING, null=True, related_name="+")
    last_date = models.DateField(null=True)
    last_level = models.TextField(default="")
    unapplied_from = models.DateField(null=True)  # its levels from this day are under review
    settled_at = models.BigIntegerField(default=0)  # no change to its inputs up to this position awaits a decision
    ordered_at = models.BigIntegerField(default=0)  # the position of the last decision that a run must heed
    history_engine_version = models.PositiveIntegerField(default=1)  # the latest that its history was compared with
    imported_through = models.DateField(null=True)
    final_date = models.DateField(null=True)
    withheld = ArrayField(models.DateField(), default=list)

    known_at = 0  # the position as of which a page shows it

    class Meta:
        verbose_name_plural = "indices"

    def __str__(self) -> str:
        return self.name

    @classmethod
    def named(cls, index_id: str) -> "Index":
        found = cls.objects.select_related("current_definition", "last_run").filter(id=index_id).first()
        if found is None:
            raise NotFoundError(f"There is no index {index_id}; register it with `define`")
        return found

    @property
    def definition(self) -> Definition:
        return self.current_definition.definition

    @property
    def is_draft(self) -> bool:
        return self.stage == self.Stage.DRAFT

    @property
    def coming_definition(self) -> "DefinitionVersion | None":
        """The one that is approved but not yet in force. A later approval replaces an earlier one."""
        return self.definitions.filter(position__gt=self.current_definition_id).order_by("position").last()

    def is_back_tested(self, day: date) -> bool:
        if self.is_imported(day):  # Only the definition can tell when the former administrator went live.
            return day < (self.definition.live_date or day)
        return self.live_date is None or day < self.live_date

    def is_imported(self, day: date) -> bool:
        return self.imported_through is not None and day <= self.imported_through

    def is_under_review(self, day: date) -> bool:
        return self.unapplied_from is not None and day >= self.unapplied_from


class DefinitionVersion(Projection):
    position = models.BigIntegerField(primary_key=True)
    index = models.ForeignKey(Index, models.DO_NOTHING, related_name="definitions")
    version = models.PositiveIntegerField()
    source = models.TextField()
    effective_from = models.DateField(null=True)  # none if it holds from the start
    actor = models.CharField(max_length=200)
    recorded_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Definition {self.version} of {self.index_id}"

    @property
    def definition(self) -> Definition:
        return _parsed(self.source)


class Run(Projection):
    position = models.BigIntegerField(primary_key=True)
    index = models.ForeignKey(Index, models.DO_NOTHING, related_name="runs", db_index=False)
    definition_version = models.ForeignKey(DefinitionVersion, models.DO_NOTHING, related_name="+")
    engine_version = models.PositiveIntegerField()
    known_at = models.BigIntegerField()
    opening_day = models.DateField(null=True)
    opening_state = models.CharField(max_length=64, default="")
    first_day = models.DateField(null=True)
    last_day = models.DateField()
    states = models.JSONField()
    ended = models.BooleanField()
    publishes = models.BooleanField()
    official_level = models.FloatField(null=True)
    output = models.CharField(max_length=64)
    records = models.JSONField()
    new_versions = models.PositiveIntegerField()
    inputs = ArrayField(models.BigIntegerField())
    actor = models.CharField(max_length=200)
    reason = models.TextField()
    cause = models.BigIntegerField(null=True)
    recorded_at = models.DateTimeField()

    class Meta:
        indexes = [models.Index(fields=["index", "-position"], name="run_by_index")]

    def __str__(self) -> str:
        return f"Run {self.position} of {self.index_id}"

    @property
    def definition(self) -> Definition:
        return self.definition_version.definition

    @property
    def closing_state(self) -> str:
        return self.states[self.last_day.isoformat()]


class LevelVersion(Projection):
    """A published level. A version with no level says that the day no longer has one."""

    pk = models.CompositePrimaryKey("index_id", "date", "version")
    index = models.ForeignKey(Index, models.DO_NOTHING, related_name="levels", db_index=False, db_constraint=False)
    date = models.DateField()
    version = models.PositiveIntegerField()
    level = models.TextField()  # as published, so that its precision is kept too
    unrounded = models.FloatField(null=True)
    carried = models.TextField()
    run = models.ForeignKey(Run, models.DO_NOTHING, related_name="levels", db_constraint=False)

    def __str__(self) -> str:
        return f"{self.index_id} on {self.date}, version {self.version}"


class Announcement(Projection):
    position = models.BigIntegerField(primary_key=True)
    family = models.CharField(max_length=64, db_index=True)
    selection_day = models.DateField()
    rebalance_day = models.DateField()

    def __str__(self) -> str:
        return f"Announcement {self.position}"


class CachedState(models.Model):
    """Not a projection: any row may be deleted, and a replay brings it back."""

    sha256 = models.CharField(max_length=64, primary_key=True)
    encoded = models.BinaryField()

    def __str__(self) -> str:
        return self.sha256
