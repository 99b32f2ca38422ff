"""Calendars as today's libraries have them. The ledger records what it takes from here, so replays do not use it."""

from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache

import numpy as np

from calculation.arrays import as_days
from calculation.calendars import EVERY_DAY, WEEKDAYS, Calendar, weekdays_between
from calculation.errors import MissingDataError

TARGET = "TARGET"
_FIRST_TARGET_DAY = date(1999, 1, 1)
# The library's close is the end of continuous trading. Outside the Americas a closing auction often follows it.
_LAST_PRINTS, _CLOSING_AUCTION = timedelta(minutes=1), timedelta(minutes=12)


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


def is_trading(exchange: str, day: date, moment: datetime) -> bool:
    """Say whether a moment is in the exchange's hours of that day. Where they are unknown, any moment is."""
    hours = _trading_hours(exchange, day) if exchange else None
    return hours is None or any(opens <= moment <= closes for opens, closes in hours)


@lru_cache(maxsize=1024)
def _trading_hours(exchange: str, day: date) -> tuple[tuple[datetime, datetime], ...] | None:
    """Return the start and end of each of a day's sessions, closing auction included, or None if they are unknown."""
    if (schedule := _schedule(exchange, day.year)) is None:
        return None
    if day not in schedule:
        return ()
    opens, *lunch, closes = schedule[day]
    closes += _LAST_PRINTS if str(zone_of(exchange)).startswith("America/") else _CLOSING_AUCTION
    return ((opens, lunch[0] + _LAST_PRINTS), (lunch[1], closes)) if lunch else ((opens, closes),)


@lru_cache(maxsize=128)
def _schedule(exchange: str, year: int) -> dict[date, list[datetime]] | None:
    """Return each trading day's open, the start and end of any lunch break, and its close."""
    import exchange_calendars
    from exchange_calendars.calendar_utils import _default_calendar_factories as exchanges

    try:
        calendar = exchanges[exchange_calendars.resolve_alias(exchange)](start=f"{year}-01-01", end=f"{year}-12-31")
    except (exchange_calendars.errors.CalendarError, ValueError):  # The library lacks the exchange, or that year.
        return None
    rows = calendar.schedule[["open", "break_start", "break_end", "close"]].iterrows()
    return {day.date(): [each.to_pydatetime() for each in times.dropna()] for day, times in rows}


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
