from datetime import date

from administration.ledger.payloads import Payload, event_type


@event_type("data.loaded")
class DataLoaded(Payload):
    page = "load"

    kind: str
    family: str  # empty unless the kind belongs to one
    file_name: str
    file: str  # the blob of the file as received
    table: str  # the blob of its parsed form, as Parquet
    rows: int
    notes: list[str]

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


@event_type("discretion.used")
class DiscretionUsed(Payload):
    """Marks its cause as a use of judgement. The event's reason is the reasoning."""

    description: str

    def summary(self) -> str:
        return self.description


@event_type("calendar.recorded")
class CalendarRecorded(Payload):
    """One stretch of a calendar, as its differences from Monday to Friday. Stretches never overlap."""

    code: str
    first: date
    last: date
    holidays: list[date]
    weekend_sessions: list[date]
    half_days: list[date]

    def summary(self) -> str:
        return f"{self.code} from {self.first} to {self.last}"
