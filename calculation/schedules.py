"""From a schedule in a definition to its dates.

Dates are planned on the calendars as they stood before any closure at short notice. Such a closure then postpones
what was planned for that day, and moves nothing else.
"""

from calendar import monthrange
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from calculation.calendars import Calendar
from calculation.definition.schedule import ORDINALS, WEEKDAY_NAMES, Schedule
from calculation.market.data import MarketData

# How far holidays may move a rebalance from its scheduled day.
_LONGEST_ROLL = timedelta(days=31)
_BUSINESS_DAY = "business day"


class Rebalance(NamedTuple):
    scheduled_day: date
    selection_day: date
    rebalance_day: date
    reconstitutes: bool = True
    extraordinary: bool = False


class Timetable:
    def __init__(self, schedule: Schedule | None, market: MarketData, calendar: Calendar, family: str = "") -> None:
        """`calendar` is the index's own. With no schedule, there are only extraordinary rebalances."""
        self.schedule, self.market, self.calendar = schedule, market, calendar
        business = market.calendar(schedule.calendar) & calendar if schedule and schedule.calendar else calendar
        self.business = business.full_days() if schedule and not schedule.half_days else business
        self._put_off = set(market.postponed_days(family)) if family else set()

    def rebalancing(self, first: date, last: date) -> list[Rebalance]:
        """The scheduled rebalances that take effect from `first` to `last`."""
        around = self._scheduled(first - _LONGEST_ROLL, last + _LONGEST_ROLL)
        return [rebalance for rebalance in around if first <= rebalance.rebalance_day <= last]

    def selecting(self, family: str, after: date, through: date) -> list[Rebalance]:
        """The rebalances, extraordinary ones too, whose Selection Day is after one day and through another."""
        lead = timedelta(2 * self.schedule.selection.days_before if self.schedule and self.schedule.selection else 0)
        found = {
            rebalance.selection_day: rebalance
            for rebalance in self._scheduled(after - _LONGEST_ROLL, through + lead + _LONGEST_ROLL)
            if after < rebalance.selection_day <= through
        }
        for fixing_day, day in self.market.extraordinary_rebalances(family, after, through):
            found[fixing_day] = Rebalance(day, fixing_day, self.postponed(day, True), extraordinary=True)
        return [found[day] for day in sorted(found)]

    def postponed(self, day: date, extraordinary: bool) -> date:
        """The first day from `day` on which a rebalance can take effect."""
        calendar = self.calendar if extraordinary else self.business
        day = calendar.on_or_after(day)
        while day in self._put_off:
            day = calendar.shift(day, 1)
        return day

    def _scheduled(self, first: date, last: date) -> Iterator[Rebalance]:
        if (schedule := self.schedule) is None:
            return
        planned, selection = self.business.as_planned(), schedule.selection
        roll = planned.on_or_after if schedule.roll == "following" else planned.on_or_before
        counting = (
            self.market.calendar(selection.calendar).as_planned() if selection and selection.calendar else planned
        )
        # A daily schedule has thousands of dates, so they are not looked up where nothing can move them.
        needs_rolling = not schedule.day.endswith(_BUSINESS_DAY)
        may_be_put_off = bool(self._put_off or len(self.business.closures))
        for months in range(first.year * 12 + first.month - 1, last.year * 12 + last.month):
            year, month = months // 12, months % 12 + 1
            reconstitutes = month in (schedule.reconstitution_months or schedule.months)
            for day in _days_in_month(schedule.day, planned, year, month) if month in schedule.months else ():
                actual = selection_day = roll(day) if needs_rolling else day
                if selection:
                    counted_from = day if selection.counted_from == "scheduled" else actual
                    selection_day = min(counting.shift(counted_from, -selection.days_before), actual)
                takes_effect = self.postponed(actual, False) if may_be_put_off else actual
                yield Rebalance(day, selection_day, takes_effect, reconstitutes)


def _days_in_month(rule: str, business: Calendar, year: int, month: int) -> list[date]:
    ordinal, _, kind = rule.partition(" ")
    last = monthrange(year, month)[1]
    if kind == _BUSINESS_DAY:
        candidates = business.between(date(year, month, 1), date(year, month, last)).tolist()
    else:
        days = (date(year, month, day) for day in range(1, last + 1))
        candidates = [day for day in days if WEEKDAY_NAMES[day.weekday()] == kind]
    return candidates if ordinal == "every" else [candidates[ORDINALS[ordinal]]]
