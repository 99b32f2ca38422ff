"""A market with its later quotes hidden, or with some that are not yet closes."""

from collections.abc import Collection, Mapping, Sequence
from copy import copy
from datetime import date

import numpy as np

from calculation.arrays import as_days
from calculation.market.data import MarketData
from calculation.market.quotes import Panel, Quote, Quotes


class _Until(Quotes):
    def __init__(self, quotes: Quotes, day: date) -> None:
        self.quotes, self.day = quotes, day

    def names(self) -> Collection[str]:
        return self.quotes.names()

    def window(self, names: Sequence[str], after: date, through: date) -> Panel:
        return self.quotes.window(names, min(after, self.day), min(through, self.day))

    def latest(self, name: str, day: date) -> Quote | None:
        return self.quotes.latest(name, min(day, self.day))

    def first_day(self, name: str) -> date | None:
        first = self.quotes.first_day(name)
        return first if first and first <= self.day else None


class Overlaid(Quotes):
    """`values` count as the quotes of `day`, which is the last that may be asked for."""

    def __init__(self, quotes: Quotes, day: date, values: Mapping[str, float]) -> None:
        self.quotes, self.day, self.values = quotes, day, values

    def names(self) -> Collection[str]:
        return {*self.quotes.names(), *self.values}

    def window(self, names: Sequence[str], after: date, through: date) -> Panel:
        panel = self.quotes.window(names, after, through)
        if not after < self.day <= through:
            return panel
        days = np.union1d(panel.days, as_days([self.day]))
        values = np.full((len(days), len(names)), np.nan)
        values[: len(panel.days)] = panel.values
        values[-1] = [self.values.get(name, stored) for name, stored in zip(names, values[-1].tolist(), strict=True)]
        return Panel(days, names, values)

    def latest(self, name: str, day: date) -> Quote | None:
        if day >= self.day and name in self.values:
            return Quote(self.day, self.values[name])
        return self.quotes.latest(name, day)

    def first_day(self, name: str) -> date | None:
        return self.quotes.first_day(name) or (self.day if name in self.values else None)


def frozen_after(market: MarketData, day: date) -> MarketData:
    """Nothing trades after `day`, so the next day closes where it opens."""
    frozen = copy(market)
    frozen.prices, frozen.fx, frozen.index_levels = (
        _Until(quotes, day) for quotes in (market.prices, market.fx, market.index_levels)
    )
    return frozen


def closing_at(
    market: MarketData, day: date, prices: Mapping[str, float], fx: Mapping[str, float], levels: Mapping[str, float]
) -> MarketData:
    """As if `day` closed at these."""
    moved = copy(market)
    moved.prices, moved.fx = Overlaid(market.prices, day, prices), Overlaid(market.fx, day, fx)
    moved.index_levels = Overlaid(market.index_levels, day, levels)
    return moved
