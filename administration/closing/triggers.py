"""The events after which a close that has stopped, or a day's opening, may come out differently."""

from collections.abc import Iterable

from django.db import connection

from administration.ledger.payloads import EVENT_TYPES
from administration.marketdata.events import DataLoaded

_DECISIONS = ("finding.decided", "choice.approved", "close.signed_off", "close.standing_approval")
RULINGS = ("calendar.recorded", "index.amended", "index.stage_changed", "levels.settled", "level.withheld")


def last_news() -> int:
    """Return the position of the last event after which a close is worth trying again."""
    loads = (name for name, payload in EVENT_TYPES.items() if issubclass(payload, DataLoaded))
    return last_of([*_DECISIONS, *RULINGS, *loads, "load.withdrawn", "value.disregarded"])


def last_of(types: Iterable[str]) -> int:
    """Return the position of the last event of any of these types, or 0."""
    with connection.cursor() as cursor:  # One step into the index for each type, however long the ledger is.
        cursor.execute(
            "SELECT max((SELECT max(position) FROM ledger_event WHERE type = name)) FROM unnest(%s::text[]) name",
            [list(types)],
        )
        return cursor.fetchone()[0] or 0
