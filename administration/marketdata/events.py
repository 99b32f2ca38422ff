from datetime import date
from typing import Any, Literal

from pydantic import SerializerFunctionWrapHandler, model_serializer

from administration.ledger.payloads import Payload, event_type
from administration.marketdata.checks.scope import Found
from administration.marketdata.readers.provenance import ReadingRecord


@event_type("data.loaded")
class DataLoaded(Payload):
    page = "load"

    kind: str
    family: str  # empty unless the kind belongs to one
    source: str
    priority: int  # the source's at the time; 1 is the best, and 0 is unranked
    file_name: str
    file: str  # the blob of the file as received
    table: str  # the blob of its parsed form, as Parquet
    rows: int
    notes: list[str]
    reading: ReadingRecord | None = None  # none in a load that an earlier release stored

    @model_serializer(mode="wrap")
    def _dumped(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out a `reading` that is absent, so that a repeat of an earlier release's load has the same content."""
        return {name: value for name, value in dump(self).items() if name != "reading" or value is not None}

    def blob_hashes(self) -> list[str]:
        return [self.file, self.table]

    def summary(self) -> str:
        return f"{self.file_name}: {self.rows:,} {'row' if self.rows == 1 else 'rows'} of {self.kind}"


class Entered(DataLoaded):
    """Rows that a person typed. They are kept as a small file, so that they are read like any other load."""

    def summary(self) -> str:
        return self.file_name.removesuffix(".csv")


@event_type("action.announced")
class ActionAnnounced(Entered):
    pass


@event_type("action.amended")
class ActionAmended(Entered):
    pass


@event_type("action.cancelled")
class ActionCancelled(Entered):
    pass


@event_type("closure.entered")
class ClosureEntered(Entered):
    pass


@event_type("rebalance.entered")
class RebalanceEntered(Entered):
    pass


@event_type("selection.taken_up")
class SelectionTakenUp(Entered):
    """Weights, or the days of an extraordinary rebalance, that a selection party sent and operations accepted."""


@event_type("discretion.used")
class DiscretionUsed(Payload):
    """Marks its cause as a use of judgement. The event's reason is the reasoning."""

    description: str

    def summary(self) -> str:
        return self.description


@event_type("calendar.recorded")
class CalendarRecorded(Payload):
    """One stretch of a calendar, as its differences from Monday to Friday. Stretches never overlap."""

    is_shared = True

    code: str
    first: date
    last: date
    holidays: list[date]
    weekend_sessions: list[date]
    half_days: list[date]

    def summary(self) -> str:
        return f"{self.code} from {self.first} to {self.last}"


@event_type("value.replaced")
class ValueReplaced(Entered):
    pass


@event_type("value.disregarded")
class ValueDisregarded(Payload):
    """What one load gave for these names on the event's effective date no longer counts."""

    load: int
    names: list[str]

    def summary(self) -> str:
        return f"Disregarded {', '.join(self.names[:5])}{'…' if len(self.names) > 5 else ''} in load {self.load}"


@event_type("load.withdrawn")
class LoadWithdrawn(Payload):
    load: int

    def summary(self) -> str:
        return f"Withdrew load {self.load}"


@event_type("delivery.rejected")
class DeliveryRejected(Payload):
    """A file in the inbox was set aside. The event's reason says why."""

    file_name: str
    sha256: str

    def summary(self) -> str:
        return f"Rejected {self.file_name}"


@event_type("source.configured")
class SourceConfigured(Payload):
    is_shared = True

    name: str
    priority: int  # 1 is the best; 0 is unranked
    kind: str
    index: str
    options: dict[str, str | bool]

    def summary(self) -> str:
        return f"Settings of the source {self.name}"


@event_type("data.checked")
class DataChecked(Payload):
    is_shared = True

    through: int  # a position
    raised: list[Found]
    cleared: list[str]
    thresholds: dict[str, float]

    def summary(self) -> str:
        return f"Checked through position {self.through}: {len(self.raised)} raised, {len(self.cleared)} cleared"


@event_type("finding.decided")
class FindingDecided(Payload):
    finding: str
    decision: Literal["accepted", "disregarded", "replaced"]
    value: float | None

    def summary(self) -> str:
        return f"A value in doubt was {self.decision}{'' if self.value is None else f' by {self.value:.12g}'}"


@event_type("choice.made")
class ChoiceMade(Payload):
    """Marks its cause as something that a person chose. A second person must see it before a live level uses it."""

    is_shared = True

    description: str
    kinds: list[str]
    names: list[str]  # "*" stands for every name
    first_day: date | None  # none where it has no limit on that side
    last_day: date | None
    events: list[int]  # those without which the data would be as before; none if that cannot be worked out

    def summary(self) -> str:
        return f"For a second person: {self.description}"


@event_type("choice.approved")
class ChoiceApproved(Payload):
    is_shared = True

    choice: int

    def summary(self) -> str:
        return f"A second person approved choice {self.choice}"
