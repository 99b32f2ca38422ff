from datetime import date

from administration.ledger.payloads import Payload, event_type


@event_type("data.loaded")
class DataLoaded(Payload):
    page = "load"

    kind: str
    file_name: str
    file: str  # the blob of the file as received
    table: str  # the blob of its parsed form, as Parquet
    rows: int
    notes: list[str]

    def blob_hashes(self) -> list[str]:
        return [self.file, self.table]

    def summary(self) -> str:
        return f"{self.file_name}: {self.rows:,} {'row' if self.rows == 1 else 'rows'} of {self.kind}"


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
