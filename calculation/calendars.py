from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from calculation.arrays import ONE_DAY, Days, as_days, count_through, date_at
from calculation.errors import MissingDataError

WEEKDAYS = "weekdays"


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

    def between(self, first: date, last: date) -> Days:
        self._require(first)
        self._require(last)
        return self.days[count_through(self.days, first - ONE_DAY) : count_through(self.days, last)]

    def is_open(self, day: date) -> bool:
        return len(self.between(day, day)) == 1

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

    def __and__(self, other: "Calendar") -> "Calendar":
        """The days on which both are open."""
        return Calendar(
            f"{self.name}+{other.name}",
            max(self.first, other.first),
            min(self.last, other.last),
            np.intersect1d(self.days, other.days, assume_unique=True),
            np.union1d(self.half_days, other.half_days),
        )

    def _require(self, day: date) -> None:
        if not self.first <= day <= self.last:
            raise self._outside(str(day))

    def _outside(self, wanted: str) -> MissingDataError:
        return MissingDataError(f"The calendar {self.name} covers {self.first} to {self.last}, not {wanted}")
