"""Dated values by name: closes, rates, FX fixings and the published levels of indices."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from calculation.arrays import Days, Floats, as_days, count_through, date_at


class Quote(NamedTuple):
    day: date
    value: float


class Quotes(ABC):
    """An unchanging set of quotes. A calculation asks only for the part it needs."""

    @abstractmethod
    def names(self) -> Collection[str]: ...

    @abstractmethod
    def window(self, names: Sequence[str], after: date, through: date) -> "Panel":
        """The quotes dated after one day and through another, with a column for each of `names`."""

    @abstractmethod
    def latest(self, name: str, day: date) -> Quote | None:
        """The last quote on or before `day`."""

    @abstractmethod
    def first_day(self, name: str) -> date | None: ...

    def carried_to(self, name: str, days: Days, opening: Quote | None = None) -> tuple[Floats, Days]:
        """The last value on or before each day and the date it bears; NaN and NaT before the first.

        `opening` stands for everything up to `days[0]`.
        """
        first = date_at(days, 0)
        opening = opening or self.latest(name, first)
        later_days, later_values = self.window([name], first, date_at(days, -1)).series(name)
        values = np.concatenate(([opening.value if opening else np.nan], later_values))
        dated = np.concatenate((as_days([opening.day if opening else None]), later_days))
        positions = np.searchsorted(later_days, days, side="right")
        return values[positions], dated[positions]


class Panel(Quotes):
    """Quotes in memory: a row for each date, in order, a column for each name, and NaN where there is none."""

    def __init__(self, days: Days, names: Sequence[str], values: Floats) -> None:
        self.days = days
        self.columns = {name: column for column, name in enumerate(names)}
        self.values = values

    @classmethod
    def empty(cls) -> "Panel":
        return cls(as_days([]), [], np.empty((0, 0)))

    @classmethod
    def of_series(cls, series: dict[str, tuple[Days, Floats]]) -> "Panel":
        days = np.unique(np.concatenate([as_days([]), *(dates for dates, _ in series.values())]))
        values = np.full((len(days), len(series)), np.nan)
        for column, (dates, quoted) in enumerate(series.values()):
            values[np.searchsorted(days, dates), column] = quoted
        return cls(days, list(series), values)

    def names(self) -> Collection[str]:
        return self.columns.keys()

    def series(self, name: str) -> tuple[Days, Floats]:
        if name not in self.columns:
            return as_days([]), np.empty(0)
        values = self.values[:, self.columns[name]]
        quoted = ~np.isnan(values)
        return self.days[quoted], values[quoted]

    def window(self, names: Sequence[str], after: date, through: date) -> "Panel":
        rows = slice(count_through(self.days, after), count_through(self.days, through))
        if list(names) == list(self.columns):
            return Panel(self.days[rows], names, self.values[rows])
        columns = np.array([self.columns.get(name, -1) for name in names], dtype=np.intp)
        if not self.columns:
            return Panel(self.days[rows], names, np.full((len(self.days[rows]), len(names)), np.nan))
        values = self.values[rows].take(columns, axis=1)
        values[:, columns < 0] = np.nan
        return Panel(self.days[rows], names, values)

    def latest(self, name: str, day: date) -> Quote | None:
        days, values = self.series(name)
        count = count_through(days, day)
        return Quote(date_at(days, count - 1), float(values[count - 1])) if count else None

    def first_day(self, name: str) -> date | None:
        days, _ = self.series(name)
        return date_at(days, 0) if len(days) else None
