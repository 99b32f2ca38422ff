from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, lru_cache

import numpy as np

from calculation.arrays import ONE_DAY, Days, as_days, count_through, date_at
from calculation.errors import MissingDataError

WEEKDAYS, EVERY_DAY = "weekdays", "daily"
EARLIEST_DATE, LATEST_DATE = date(1900, 1, 1), date(2199, 12, 31)


def weekdays_between(first: date, last: date) -> Days:
    days = np.arange(np.datetime64(first, "D"), np.datetime64(last, "D") + 1)
    return days[np.is_busday(days)]


@dataclass(frozen=True, eq=False)
class Calendar:
    """The open days from `first` to `last`. It refuses any question about a day outside them."""

    name: str
    first: date
    last: date
    days: Days
    half_days: Days = field(default_factory=lambda: as_days([]))
    closures: Days = field(default_factory=lambda: as_days([]))  # meant to be open, but shut at short notice

    def between(self, first: date, last: date) -> Days:
        self._require(first)
        self._require(last)
        return self.days[count_through(self.days, first - ONE_DAY) : count_through(self.days, last)]

    def is_open(self, day: date) -> bool:
        self._require(day)
        return day in self._open_days

    def shift(self, day: date, count: int) -> date:
        """The `count`th open day after `day`, or before it if negative. Zero leaves the day as it is."""
        self._require(day)
        if count == 0:
            return day
        position = count_through(self.days, day) - 1 if count > 0 else count_through(self.days, day - ONE_DAY)
        if not 0 <= position + count < len(self.days):
            raise self._outside(f"{abs(count)} open days {'after' if count > 0 else 'before'} {day}")
        return date_at(self.days, position + count)

    def on_or_after(self, day: date) -> date:
        return day if self.is_open(day) else self.shift(day, 1)

    def on_or_before(self, day: date) -> date:
        return day if self.is_open(day) else self.shift(day, -1)

    def without(self, closed: Iterable[date] | Days) -> "Calendar":
        return replace(self, days=self.days[~np.isin(self.days, as_days(list(closed)))])

    def closed_on(self, days: Days) -> "Calendar":
        return replace(self.without(days), closures=np.union1d(self.closures, np.intersect1d(days, self.days)))

    def as_planned(self) -> "Calendar":
        if not len(self.closures):
            return self
        return replace(self, days=np.union1d(self.days, self.closures), closures=as_days([]))

    def full_days(self) -> "Calendar":
        return _full_days(self)

    def __and__(self, other: "Calendar") -> "Calendar":
        """The days on which both are open."""
        return _both(self, other)

    @cached_property
    def _open_days(self) -> frozenset[date]:
        return frozenset(self.days.tolist())

    def _require(self, day: date) -> None:
        if not self.first <= day <= self.last:
            raise self._outside(str(day))

    def _outside(self, wanted: str) -> MissingDataError:
        return MissingDataError(f"The calendar {self.name} covers {self.first} to {self.last}, not {wanted}")


@lru_cache(maxsize=128)
def _full_days(calendar: Calendar) -> Calendar:
    return replace(calendar.without(calendar.half_days), closures=np.setdiff1d(calendar.closures, calendar.half_days))


@lru_cache(maxsize=128)
def _both(one: Calendar, other: Calendar) -> Calendar:
    planned = Calendar(
        f"{one.name}+{other.name}",
        max(one.first, other.first),
        min(one.last, other.last),
        np.intersect1d(one.as_planned().days, other.as_planned().days, assume_unique=True),
        np.union1d(one.half_days, other.half_days),
    )
    return planned.closed_on(np.union1d(one.closures, other.closures))
