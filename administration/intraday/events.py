from datetime import date, datetime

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
    outside_hours: int = 0  # how many of the rows do not count

    def summary(self) -> str:
        return f"{self.rows:,} trades and spot rates"


@event_type("intraday.recorded")
class IntradayRecorded(Rows):
    """Each level names the positions as of which its ticks and its opening were read, so it can be replayed."""

    left_out: str = ""  # a blob, as Parquet, of the ticks and closes that each cycle doubted

    def blob_hashes(self) -> list[str]:
        return [self.table, self.left_out] if self.left_out else [self.table]

    def summary(self) -> str:
        return f"{self.rows:,} intraday levels"


@event_type("tick.confirmed")
class TickConfirmed(Payload):
    """A person vouches for a doubted tick, and so for those that follow on from it."""

    tick: str  # the id of the doubt
    name: str
    is_fx: bool
    value: float

    def summary(self) -> str:
        return f"The tick of {self.name} at {self.value:.10g} is right"


@event_type("intraday.released")
class IntradayReleased(Payload):
    """For the rest of the day, the index's tolerance reaches out from this level too."""

    index: str
    level: str

    def summary(self) -> str:
        return f"The intraday level {self.level} of {self.index} is released"


@event_type("intraday.marked_erroneous")
class IntradayMarkedErroneous(Payload):
    """The levels stay on record. Clients see the mark and the event's reason."""

    index: str
    first: datetime
    last: datetime

    def summary(self) -> str:
        return (
            f"The intraday levels of {self.index} from {self.first:%H:%M:%S} to {self.last:%H:%M:%S %Z} are erroneous"
        )
