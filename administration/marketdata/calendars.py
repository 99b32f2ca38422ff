"""Calendars in the ledger. Once recorded, a stretch of days is never taken from the library again."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from administration.ledger.log import Act, append, writing
from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.events import CalendarRecorded
from administration.marketdata.models import CalendarStretch
from calculation.arrays import ONE_DAY, as_days
from calculation.calendars import Calendar, weekdays_between
from calculation.errors import MissingDataError


def record_calendars(codes: Iterable[str], first_year: int, last_year: int, actor: str) -> None:
    """Make each calendar cover those years, as far as the library knows them."""
    for code in codes:
        if not _gaps(code, date(first_year, 1, 1), date(last_year, 12, 31)):
            continue
        covered = _coverage(code)
        years = [first_year, last_year, *(day.year for day in covered or ())]
        calendar = library_calendar(code, min(years), max(years))
        with writing():
            for first, last in _gaps(code, calendar.first, calendar.last):
                append(_stretch(calendar, first, last), Act(actor), subject=code)


def _coverage(code: str) -> tuple[date, date] | None:
    spans = CalendarStretch.objects.filter(code=code).values_list("first", "last")
    return (min(spans)[0], max(spans)[1]) if spans else None


def _gaps(code: str, first: date, last: date) -> list[tuple[date, date]]:
    covered = _coverage(code)
    gaps = [(first, covered[0] - ONE_DAY), (covered[1] + ONE_DAY, last)] if covered else [(first, last)]
    return [(start, end) for start, end in gaps if start <= end]


def _stretch(calendar: Calendar, first: date, last: date) -> CalendarRecorded:
    days, weekdays = calendar.between(first, last), weekdays_between(first, last)
    return CalendarRecorded(
        code=calendar.name,
        first=first,
        last=last,
        holidays=np.setdiff1d(weekdays, days).tolist(),
        weekend_sessions=np.setdiff1d(days, weekdays).tolist(),
        half_days=np.intersect1d(calendar.half_days, days).tolist(),
    )


def calendar_known_at(code: str, position: int) -> tuple[Calendar, list[int]]:
    """The calendar, and the positions of the events that it is made from."""
    stretches = list(CalendarStretch.objects.filter(code=code, position__lte=position).order_by("first"))
    return calendar_from(stretches, code, position)


def calendar_from(stretches: list[CalendarStretch], code: str, position: int) -> tuple[Calendar, list[int]]:
    if not stretches:
        raise MissingDataError(f"No calendar {code} was recorded by position {position}")
    first, last = stretches[0].first, stretches[-1].last
    sessions = as_days([day for stretch in stretches for day in stretch.weekend_sessions])
    half_days = as_days([day for stretch in stretches for day in stretch.half_days])
    calendar = Calendar(code, first, last, np.union1d(weekdays_between(first, last), sessions), half_days)
    holidays = (day for stretch in stretches for day in stretch.holidays)
    return calendar.without(holidays), [stretch.position for stretch in stretches]
