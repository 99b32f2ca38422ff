"""The events after which a close that has stopped, or a day's opening, may come out differently."""

from django.db import connection

from administration.ledger.payloads import EVENT_TYPES
from administration.marketdata.events import DataLoaded

_BESIDES_LOADS = (
    "load.withdrawn",
    "value.disregarded",
    "calendar.recorded",
    "finding.decided",
    "index.amended",
    "index.stage_changed",
    "levels.settled",
    "level.withheld",
    "close.signed_off",
    "close.standing_approval",
)


def last_news() -> int:
    types = [*_BESIDES_LOADS, *(name for name, payload in EVENT_TYPES.items() if issubclass(payload, DataLoaded))]
    with connection.cursor() as cursor:  # One step into the index for each type, however long the ledger is.
        cursor.execute(
            "SELECT max((SELECT max(position) FROM ledger_event WHERE type = name)) FROM unnest(%s::text[]) name",
            [types],
        )
        return cursor.fetchone()[0] or 0
