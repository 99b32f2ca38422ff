from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, SerializerFunctionWrapHandler, model_serializer

from administration.ledger.payloads import Payload, event_type
from administration.marketdata.readers.provenance import ReadingRecord


@event_type("index.defined")
class IndexDefined(Payload):
    index: str
    source: str  # TOML, as it was given

    def summary(self) -> str:
        return f"A definition of {self.index}"


@event_type("index.amended")
class IndexAmended(IndexDefined):
    """A live index's definition for the days from the event's effective date."""


@event_type("index.final_day_set")
class FinalDaySet(Payload):
    """Nothing is calculated after the event's effective date."""

    index: str

    def summary(self) -> str:
        return f"Set the final day of {self.index}"


@event_type("level.withheld")
class LevelWithheld(Payload):
    """The level of the event's effective date is calculated, but not published."""

    index: str

    def summary(self) -> str:
        return f"Withheld a level of {self.index}"


@event_type("levels.queried")
class LevelsQueried(Payload):
    """Those from the event's effective date are under review."""

    index: str
    causes: list[int] = []  # events that a search for undecided changes would miss, such as corrected weights
    reopens: bool = False  # an earlier decision on those events is to be taken again

    def summary(self) -> str:
        return f"Levels of {self.index} are under review"


@event_type("levels.settled")
class LevelsSettled(Payload):
    index: str
    through: int  # every change to its inputs up to this position has been decided

    def summary(self) -> str:
        return f"The review of {self.index} has ended"


@event_type("index.engine_compared")
class EngineCompared(Payload):
    """Its history was calculated again by a later engine. The effective date is the first day that differs, if any."""

    index: str
    earlier_version: int
    engine_version: int

    def summary(self) -> str:
        return f"Compared the history of {self.index} with version {self.engine_version} of the engine"


@event_type("history.imported")
class HistoryImported(Payload):
    """The official levels of a draft that another administrator has run so far."""

    index: str
    file_name: str
    file: str
    table: str
    reading: ReadingRecord | None = None  # none in an import that an earlier release stored

    @model_serializer(mode="wrap")
    def _dumped(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out an empty `reading`, so that a repeat of an earlier release's import is the very same event."""
        return {name: value for name, value in dump(self).items() if value is not None}

    def blob_hashes(self) -> list[str]:
        return [self.file, self.table]

    def summary(self) -> str:
        return f"The official history of {self.index}"


@event_type("index.stage_changed")
class StageChanged(Payload):
    index: str
    stage: Literal["draft", "live", "suspended", "terminated"]

    def summary(self) -> str:
        return f"{self.index} became {self.stage}"


@event_type("rebalance.announced")
class RebalanceAnnounced(Payload):
    """Until this, the composition that takes effect on the event's effective date is confidential."""

    family: str
    selection_day: date

    def summary(self) -> str:
        return f"Announced the selection of {self.selection_day} for {self.family}"


class GateCheck(BaseModel):
    check: str
    outcome: str
    detail: str


class GateRecord(BaseModel):
    """What the gate found about one day's level, and who let it go out."""

    day: date
    checks: list[GateCheck]
    signers: list[str]


@event_type("levels.published")
class LevelsPublished(Payload):
    """One run. It stands in for every earlier run of its index on the days after `opening_day`."""

    page = "run"

    index: str
    definition: int  # the position of the definition that it followed
    engine_version: int
    known_at: int  # the position as of which it read its inputs
    opening_day: date | None  # none if it began at the start date
    opening_state: str | None
    first_day: date | None  # none if it only withdrew levels
    last_day: date
    states: dict[date, str]  # by hash: the closing state, and those on the way from which a replay can begin
    ended: bool
    output: str  # the blob of its levels, their versions and their terms, as Parquet
    records: dict[str, str]  # the blobs of its adjustments, selections and findings, where it has any
    new_versions: int
    withdrawn: dict[date, int]  # days that no longer have a level, and the version that says so
    inputs: list[int]  # the positions of the events that it used
    first_reads: dict[str, list[str]]  # by kind, the names that no earlier run of this definition asked for
    unapplied_from: date | None  # the first published day whose inputs had changed, and which it left alone
    publishes: bool = True  # if not, it only mends the state from which later days go on
    official_level: float | None = None  # its levels were imported, not calculated, and this is the last
    gate: list[GateRecord] = []  # for a live index

    def blob_hashes(self) -> list[str]:
        return [self.output, *self.records.values()]

    def summary(self) -> str:
        if not self.publishes:
            return f"Mended the holdings as of {self.last_day}"
        days = f"{self.first_day} to {self.last_day}" if self.first_day != self.last_day else str(self.last_day)
        count = f"{self.new_versions:,} level {'version' if self.new_versions == 1 else 'versions'}"
        return f"{count} for {days}" if self.first_day else f"Levels after {self.last_day} withdrawn"
