"""From a schedule in a definition to its dates."""

from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from calculation.calendars import Calendar
from calculation.definition.schedule import ORDINALS, WEEKDAY_NAMES, Schedule
from calculation.market.data import MarketData

# How far a holiday may move a rebalance from its scheduled day.
_LONGEST_ROLL = timedelta(days=31)


@dataclass(frozen=True)
class Rebalance:
    scheduled_day: date
    rebalance_day: date


def rebalances(schedule: Schedule, market: MarketData, calendar: Calendar, first: date, last: date) -> list[Rebalance]:
    """Every rebalance from `first` to `last`. `calendar` is the index's own."""
    business = calendar if schedule.calendar is None else market.calendar(schedule.calendar) & calendar
    if not schedule.half_days:
        business = business.without(business.half_days)
    roll = business.on_or_after if schedule.roll == "following" else business.on_or_before
    scheduled = _scheduled_days(schedule, business, first - _LONGEST_ROLL, last + _LONGEST_ROLL)
    return [Rebalance(day, roll(day)) for day in scheduled if first <= roll(day) <= last]


def _scheduled_days(schedule: Schedule, business: Calendar, first: date, last: date) -> Iterator[date]:
    for months in range(first.year * 12 + first.month - 1, last.year * 12 + last.month):
        year, month = months // 12, months % 12 + 1
        if month in schedule.months:
            yield _day_in_month(schedule.day, business, year, month)


def _day_in_month(rule: str, business: Calendar, year: int, month: int) -> date:
    ordinal, _, kind = rule.partition(" ")
    days = [date(year, month, day) for day in range(1, monthrange(year, month)[1] + 1)]
    if kind == "business day":
        candidates = business.between(days[0], days[-1]).tolist()
    else:
        candidates = [day for day in days if WEEKDAY_NAMES[day.weekday()] == kind]
    return candidates[ORDINALS[ordinal]]
