"""The spans of published intraday levels that a person has marked as erroneous."""

from collections.abc import Collection
from datetime import date, datetime
from typing import NamedTuple

from administration.intraday.events import IntradayMarkedErroneous
from administration.ledger.models import Event
from administration.ledger.payloads import payload_as


class Mark(NamedTuple):
    index_id: str
    first: datetime
    last: datetime
    reason: str

    def covers(self, moment: datetime) -> bool:
        """Say whether a level's time is in the span. Times are compared to the second, as pages show them."""
        return self.first.replace(microsecond=0) <= moment.replace(microsecond=0) <= self.last


def marks_on(index_ids: Collection[str], days: Collection[date]) -> list[Mark]:
    """Return the marks on those indices and days, in the order in which they were made."""
    events = Event.objects.filter(
        type=IntradayMarkedErroneous.type_name, subject__in=index_ids, effective_date__in=days
    ).order_by("position")
    spans = ((payload_as(IntradayMarkedErroneous, each), each.reason) for each in events)
    return [Mark(span.index, span.first, span.last, reason) for span, reason in spans]
