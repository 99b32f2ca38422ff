"""A basket on the last day of a calculation. It comes from the pass that gave the level, so it cannot drift from it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from calculation.arrays import Floats, Texts, total

CASH = "CASH"
REBALANCE = "rebalance"  # the type of the adjustment that records one
RETURN_PARTS = ("price", "fx", "dividend", "tax")


class Position(NamedTuple):
    instrument: str
    price: float
    fx: float
    shares: float
    weight: float


@dataclass(frozen=True, eq=False)
class Composition:
    """The sum of price × fx × shares, plus the cash, over the divisor, is the basket's level."""

    instruments: Texts
    prices: Floats
    fx: Floats
    shares: Floats
    cash: float = 0.0
    divisor: float = 1.0

    @property
    def value(self) -> float:
        return total(self.prices * self.fx * self.shares) + self.cash

    @property
    def level(self) -> float:
        return self.value / self.divisor

    def __iter__(self) -> Iterator[Position]:
        value = self.value
        for name, price, fx, shares in zip(
            *(column.tolist() for column in (self.instruments, self.prices, self.fx, self.shares)), strict=True
        ):
            yield Position(name, price, fx, shares, price * fx * shares / value if value else 0.0)
        if self.cash:
            yield Position(CASH, 1.0, 1.0, self.cash, self.cash / value)


@dataclass(frozen=True, eq=False)
class ReturnParts:
    """For each instrument, fractions of the previous level. What they leave of the day's return is rounding."""

    instruments: Texts
    previous_weights: Floats
    price: Floats
    fx: Floats
    dividend: Floats
    tax: Floats
    # Two parts of `price` that come before the open: dividends that the index ignores, and exits at another price.
    ignored: Floats = field(default_factory=lambda: np.empty(0))
    exits: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class BasketDay:
    closing: Composition  # before any rebalance
    opening: Composition | None = None  # at ex prices, after the day's actions; none on the start date
    parts: ReturnParts | None = None
    pro_forma: dict[date, Composition] = field(default_factory=dict)  # by Selection Day, at this close
    rebalance_days: dict[date, date] = field(default_factory=dict)  # of those waiting selections, by Selection Day
    rebalanced: tuple[date, ...] = ()  # the Selection Days that took effect at this close
    held_overnight: Texts = field(default_factory=lambda: np.empty(0, dtype=object))  # its stocks after any rebalance
    unlisted_currency: str = ""  # of the stocks that no instruments file lists


class OvernightAdjustment(NamedTuple):
    """What one instrument's corporate actions did to a block's level before the open, in the block's own points."""

    tax: float = 0.0
    ignored_dividend: float = 0.0
    exit_price: float = 0.0


@dataclass(frozen=True, eq=False)
class StocksHeld:
    """A basket after a close and any rebalance. Prices are in each stock's own currency."""

    instruments: Texts
    prices: Floats
    shares: Floats
    cash: float
    divisor: float
    fx: dict[str, float]  # by currency, the rates at which that close was valued
    unlisted_currency: str
