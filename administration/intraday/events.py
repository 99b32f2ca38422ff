from datetime import date

from administration.ledger.payloads import Payload, event_type


class Rows(Payload):
    is_frequent = True

    table: str  # a blob, as Parquet
    rows: int
    first_day: date
    last_day: date

    def blob_hashes(self) -> list[str]:
        return [self.table]


@event_type("ticks.received")
class TicksReceived(Rows):
    def summary(self) -> str:
        return f"{self.rows:,} trades and spot rates"


@event_type("intraday.recorded")
class IntradayRecorded(Rows):
    """Each level names the positions as of which its ticks and its opening were read, so it can be replayed."""

    def summary(self) -> str:
        return f"{self.rows:,} intraday levels"
