"""Calendars as today's libraries have them. The ledger records what it takes from here, so replays do not use it."""

from datetime import date, tzinfo
from functools import lru_cache

import numpy as np

from calculation.arrays import as_days
from calculation.calendars import EVERY_DAY, WEEKDAYS, Calendar, weekdays_between
from calculation.errors import MissingDataError

TARGET = "TARGET"
_FIRST_TARGET_DAY = date(1999, 1, 1)


@lru_cache(maxsize=64)
def library_calendar(code: str, first_year: int, last_year: int) -> Calendar:
    """The calendar over as much of those years as the library knows."""
    first, last = date(first_year, 1, 1), date(last_year, 12, 31)
    if code == WEEKDAYS:
        return Calendar(code, first, last, weekdays_between(first, last))
    if code == EVERY_DAY:
        return Calendar(code, first, last, np.arange(np.datetime64(first), np.datetime64(last) + 1))
    if code == TARGET:
        return _target(max(first, _FIRST_TARGET_DAY), last)

    import exchange_calendars  # Slow to import, and not every index needs it.
    from exchange_calendars.calendar_utils import _default_calendar_factories as exchanges

    try:
        name = exchange_calendars.resolve_alias(code)
    except exchange_calendars.errors.InvalidCalendarName:
        raise MissingDataError(f"There is no calendar {code}; expected one of {', '.join(sorted(exchanges))}") from None
    if name != code:
        same = library_calendar(name, first_year, last_year)
        return Calendar(code, same.first, same.last, same.days, same.half_days)
    earliest, latest = exchanges[name].bound_min(), exchanges[name].bound_max()
    first, last = max(first, earliest.date() if earliest else first), min(last, latest.date() if latest else last)
    if first >= last:
        return Calendar(code, first, last, as_days([]))
    exchange = exchanges[name](start=first.isoformat(), end=last.isoformat())
    return Calendar(code, first, last, as_days(exchange.sessions.values), as_days(exchange.early_closes.values))


@lru_cache(maxsize=512)
def zone_of(exchange: str) -> tzinfo | None:
    import exchange_calendars
    from exchange_calendars.calendar_utils import _default_calendar_factories as exchanges

    try:
        return exchanges[exchange_calendars.resolve_alias(exchange)].tz
    except exchange_calendars.errors.InvalidCalendarName:
        return None


def _target(first: date, last: date) -> Calendar:
    """The euro area's settlement days."""
    from pandas import Timestamp, offsets

    closed = [date(1999, 12, 31), date(2001, 12, 31)]
    for year in range(first.year, last.year + 1):
        closed += [date(year, 1, 1), date(year, 12, 25)]
        if year > 1999:
            sunday = (Timestamp(year, 1, 1) + offsets.Easter()).toordinal()
            closed += [date.fromordinal(sunday - 2), date.fromordinal(sunday + 1), date(year, 5, 1), date(year, 12, 26)]
    return Calendar(TARGET, first, last, weekdays_between(first, last)).without(closed)
