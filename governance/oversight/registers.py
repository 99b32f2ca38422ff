"""The records that Article 8 of the Benchmarks Regulation asks for, each as a view of the ledger."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Q, QuerySet

from administration.ledger.errors import NotFoundError
from administration.ledger.models import Event
from administration.ledger.payloads import EVENT_TYPES, payload_of
from administration.ledger.visibility import visible_events
from administration.marketdata.events import DataLoaded
from governance.cases.models import Case
from governance.oversight.models import Record

TITLES = {
    "a": "Input data and its use",
    "b": "The methodology",
    "c": "Uses of judgement",
    "d": "Inputs that were disregarded",
    "e": "Departures from procedure",
    "f": "Who submitted and who determined",
    "g": "Complaints",
    "h": "Communications with submitters",
}
_SIGN_OFFS = ("close.signed_off", "close.standing_approval")
HEADER = ("position", "recorded_at", "effective_date", "type", "subject", "what", "actor", "reason")


def register(request: Any, letter: str) -> QuerySet[Event]:
    if letter not in TITLES:
        raise NotFoundError(f"Article 8 has no letter {letter}")
    loads = [name for name, payload in EVENT_TYPES.items() if issubclass(payload, DataLoaded)]
    conditions = {
        "a": Q(type__in=[*loads, "calendar.recorded", "history.imported", "levels.published", "ticks.received"]),
        "b": Q(type__in=["index.defined", "index.amended", "mandate.list_reviewed"])
        | Q(position__in=Record.objects.filter(kind__in=["review", "statement"]).values("position"))
        | _of_cases("methodology change"),
        "c": Q(type__in=["discretion.used", "finding.decided"]),
        "d": Q(
            type__in=["value.disregarded", "value.replaced", "load.withdrawn", "delivery.rejected", "action.cancelled"]
        ),
        "e": Q(type__in=["procedure.departed", "adjustments.short_notice", "closure.entered", "rebalance.entered"])
        | _of_cases("disruption"),
        "f": Q(type__in=[*loads, "submission.received", "levels.published", "vote.cast", *_SIGN_OFFS]),
        "g": _of_cases("complaint"),
        "h": Q(type__startswith="submission.") | Q(type__in=["selection.reminded", "selection.missed"]),
    }
    return visible_events(request).filter(conditions[letter])


def rows_of(events: QuerySet[Event]) -> Iterator[list[Any]]:
    for event in events.iterator():
        what = event.content["text"] if event.type == "submission.message" else payload_of(event).summary()
        yield [
            event.position,
            event.recorded_at.isoformat(),
            event.effective_date,
            event.type,
            event.subject,
            what,
            event.actor,
            event.reason,
        ]


def _of_cases(kind: str) -> Q:
    cases = Case.objects.filter(kind=kind).values("position")
    return Q(position__in=cases) | Q(cause__in=cases)
