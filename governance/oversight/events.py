from datetime import date
from typing import Any

from administration.ledger.payloads import Payload, event_type


@event_type("oversight.recorded")
class OversightRecorded(Payload):
    """Minutes, a review, a mandate or a benchmark statement. The event's reason is its main text."""

    kind: str
    family: str
    index: str
    title: str
    content: dict[str, Any]
    due: date | None  # when it must be renewed

    def summary(self) -> str:
        return self.title
