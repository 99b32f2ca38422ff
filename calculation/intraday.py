"""The level at which an index would close if the latest trades were the day's closes."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from calculation.arrays import ONE_DAY, Floats, as_days, total
from calculation.definition.schema import Definition
from calculation.engine import calculate
from calculation.formula import Holdings, formula_of
from calculation.market.data import MarketData
from calculation.market.fx import exchange_rates
from calculation.market.quotes import Quotes
from calculation.market.views import Overlaid, closing_at, frozen_after
from calculation.rounding import round_array, round_value
from calculation.state import State

Tick = Sequence[float]  # seconds since 1970, and a price or rate
Columns = dict[str, int]  # a number for every instrument that some index holds; 0 is for what never trades
_NEVER, NOTHING_TRADES = 0.0, -1.0  # in place of the time of a tick
_DOUBT = 1e-12  # far more than the relative error between a formula and the engine


class Value(NamedTuple):
    level: str
    traded_at: float  # of the latest tick behind it


class Spot:
    """The market at one moment of one day. Every index of a cycle shares its arrays."""

    def __init__(
        self, day: date, trades: Mapping[str, Tick], rates: Mapping[str, Tick], fixings: Quotes, columns: Columns
    ) -> None:
        self.trades, self.rates, self._days = trades, rates, as_days([day])
        self._fx = Overlaid(fixings, day, _prices_in(rates))
        ticks = (trades.get(name, (_NEVER, np.nan)) for name in columns)
        self.times, prices = np.array([(NOTHING_TRADES, np.nan), *ticks]).T
        self._prices: dict[int | None, Floats] = {None: np.ascontiguousarray(prices)}
        self._crosses: dict[tuple[str, str, int | None], float] = {}

    def prices(self, decimals: int | None) -> Floats:
        if decimals not in self._prices:
            self._prices[decimals] = round_array(self._prices[None], decimals)
        return self._prices[decimals]

    def rate(self, source: str, target: str, decimals: int | None) -> float:
        if (key := (source, target, decimals)) not in self._crosses:
            self._crosses[key] = float(exchange_rates(self._fx, source, target, self._days, decimals)[0][0])
        return self._crosses[key]


class _Priced:
    """Holdings, laid out so that a cycle costs a few operations on arrays."""

    def __init__(self, holdings: Holdings, definition: Definition, columns: Columns) -> None:
        self.block, self.held, self.rounding = holdings.block, holdings.composition, definition.rounding
        named = list(zip(self.held.instruments.tolist(), holdings.priced_by, strict=True))
        numbers = [columns.setdefault(name, len(columns) + 1) if by == "market" else 0 for name, by in named]
        self.columns = np.array(numbers, dtype=np.intp)
        self.indices = [(position, name) for position, (name, by) in enumerate(named) if by == "index"]
        currencies, self.currency_of = np.unique(holdings.currencies, return_inverse=True)
        self.home = definition.currency
        self.currencies = [] if currencies.tolist() == [self.home] else currencies.tolist()

    def value(self, spot: Spot, others: Mapping[str, Value]) -> tuple[float, float]:
        held, prices = self.held, spot.prices(self.rounding.prices)[self.columns]
        traded_at = spot.times[self.columns].max(initial=NOTHING_TRADES)
        for position, name in self.indices:
            if name in others:
                prices[position] = round_value(float(others[name].level), self.rounding.prices)
                traded_at = max(traded_at, others[name].traded_at)
        np.copyto(prices, held.prices, where=np.isnan(prices))
        if self.currencies:
            rates = [spot.rate(currency, self.home, self.rounding.fx) for currency in self.currencies]
            prices *= np.array(rates)[self.currency_of]
        return (total(prices * held.shares) + held.cash) / held.divisor, float(traded_at)


class TradingDay:
    """One index on one day. The engine runs once, and its formula then serves every cycle."""

    def __init__(self, definition: Definition, opening: State, market: MarketData, day: date, columns: Columns) -> None:
        self.definition, self.opening, self.day = definition, opening, day
        self.market = frozen_after(market, day - ONE_DAY)  # The day's own closes are not checked until its close.
        self.market.index_levels = market.index_levels
        # A selection comes after the close, and matters before it only through the cost of its trades.
        self._selects = any(block.reads_turnover() for block in definition.blocks.values())
        self.underlyings, self._decimals = definition.underlying_indices, definition.rounding.level
        self._formula = formula_of(
            definition, opening, calculate(definition, opening, self.market, day, self._selects), self.market
        )
        self._holdings = [_Priced(each, definition, columns) for each in self._formula.holdings]
        self.previous_level = round_value(opening.blocks[self._formula.published]["level"], self._decimals)

    def reference_prices(self) -> dict[str, float]:
        """Return the price at which each instrument that it holds opens: the last close, after the day's actions."""
        return {
            name: price
            for each in self._formula.holdings
            for name, price, by in zip(
                each.composition.instruments.tolist(), each.composition.prices.tolist(), each.priced_by, strict=True
            )
            if by == "market" and price > 0
        }

    def value(self, spot: Spot, others: Mapping[str, Value]) -> Value:
        """`others` has the values of the indices that it stands on. One that it lacks counts at its last close."""
        levels, traded_at = {}, NOTHING_TRADES
        for holdings in self._holdings:
            levels[holdings.block], latest = holdings.value(spot, others)
            traded_at = max(traded_at, latest)
        for step in self._formula.steps:
            levels[step.block] = step.level(levels)
        level = levels[self._formula.published]
        digits = level * 10**self._decimals
        # The engine has the last word near a rounding tie, at zero, and on a missing rate, which is NaN.
        if self._formula.holds_at_any_price and min(levels.values()) > 0 and abs(digits % 1 - 0.5) > digits * _DOUBT:
            return Value(f"{level:.{self._decimals}f}", traded_at)
        below = {name: float(others[name].level) for name in self.underlyings if name in others}
        market = closing_at(self.market, self.day, _prices_in(spot.trades), _prices_in(spot.rates), below)
        return Value(
            calculate(self.definition, self.opening, market, self.day, self._selects).published(self._decimals)[-1],
            traded_at,
        )


def _prices_in(ticks: Mapping[str, Tick]) -> dict[str, float]:
    return {name: tick[1] for name, tick in ticks.items()}
