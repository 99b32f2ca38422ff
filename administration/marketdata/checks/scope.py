from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from administration.marketdata.checks.thresholds import Thresholds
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
        return quotes.window(sorted(quotes.names()), self.first - CONTEXT, self.last + CONTEXT)

    @cached_property
    def prices(self) -> Panel:
        return self.around(self.market.prices)

    @cached_property
    def listings(self) -> dict[str, Instrument]:
        return dict(self.market.instruments(list(self.prices.columns)))

    @cached_property
    def actions(self) -> Actions:
        return self.market.actions(list(self.prices.columns), self.first - _DIVIDEND_HISTORY, self.last + CONTEXT)
