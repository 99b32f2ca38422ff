from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from administration.marketdata.checks.thresholds import Thresholds
from calculation.arrays import ONE_DAY, as_days, count_through
from calculation.calendars import Calendar
from calculation.market.actions import Actions
from calculation.market.data import Instrument, MarketData
from calculation.market.quotes import Panel, Quotes

CONTEXT = timedelta(days=45)
_DIVIDEND_HISTORY = timedelta(days=800)


class Found(NamedTuple):
    day: date
    instrument: str  # or a currency pair, a country or an exchange
    check: str
    message: str
    kind: str = "prices"  # of the value that is in doubt
    members: tuple[str, ...] = ()  # the instruments that a finding about a whole exchange stands for


@dataclass(eq=False)
class Scope:
    """The days that are checked. The data reaches a little beyond them, for comparison."""

    market: MarketData
    first: date
    last: date
    last_close: date | None  # of any instrument: nothing later can be missing yet
    calendar_of: Callable[[str], Calendar | None]
    limits: Thresholds

    def around(self, quotes: Quotes) -> Panel:
        """A series that resumes after a long gap starts with its last value before it."""
        start, names = self.first - CONTEXT, sorted(quotes.names())
        panel = quotes.window(names, start, self.last + CONTEXT)
        is_quoted, lead = ~np.isnan(panel.values), count_through(panel.days, self.first - ONE_DAY)
        resuming = [names[column] for column in np.flatnonzero(is_quoted.any(axis=0) & ~is_quoted[:lead].any(axis=0))]
        older = (name for name in resuming if (quotes.first_day(name) or self.first) <= start)
        before = {name: quote for name in older if (quote := quotes.latest(name, start))}
        if not before:
            return panel
        days = sorted({quote.day for quote in before.values()})
        values = np.full((len(days), len(names)), np.nan)
        for name, quote in before.items():
            values[days.index(quote.day), panel.columns[name]] = quote.value
        return Panel(np.concatenate((as_days(days), panel.days)), names, np.concatenate((values, panel.values)))

    @cached_property
    def prices(self) -> Panel:
        return self.around(self.market.prices)

    @cached_property
    def listings(self) -> dict[str, Instrument]:
        return dict(self.market.instruments(list(self.prices.columns)))

    @cached_property
    def actions(self) -> Actions:
        return self.market.actions(list(self.prices.columns), self.first - _DIVIDEND_HISTORY, self.last + CONTEXT)
