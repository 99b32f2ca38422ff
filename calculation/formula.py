"""One day's level as plain arithmetic: holdings at their prices, and steps on top of them.

Client files print it, and intraday levels put other prices into it. Its numbers come from the engine's own pass over
the day, and it is checked against that pass each time it is made.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from calculation.definition import blocks
from calculation.definition.blocks import Reference
from calculation.definition.equity import Equity
from calculation.definition.schema import Definition
from calculation.details import Composition
from calculation.engine import Calculation
from calculation.errors import CalculationError
from calculation.market.data import MarketData
from calculation.state import State

DIVIDEND = "DIVIDEND"
PricedBy = Literal["market", "index", "nothing"]


@dataclass(frozen=True, eq=False)
class Holdings:
    """A block whose level is that of a composition."""

    block: str
    composition: Composition
    currencies: list[str]
    priced_by: list[PricedBy]

    def quoted(self) -> list[str]:
        names = self.composition.instruments.tolist()
        return [name for name, by in zip(names, self.priced_by, strict=True) if by == "market"]


class Step(NamedTuple):
    """A block whose level is a constant, plus a multiple of the level of each block that it reads."""

    block: str
    constant: float
    multipliers: tuple[tuple[str, float], ...] = ()

    def level(self, levels: dict[str, float]) -> float:
        level = self.constant
        for block, multiplier in self.multipliers:
            level += multiplier * levels[block]
        return level


@dataclass(frozen=True, eq=False)
class Formula:
    holdings: list[Holdings]
    steps: list[Step]
    published: str
    holds_at_any_price: bool  # not if a cost is charged on trades whose size follows from the day's own prices

    @property
    def level(self) -> float:
        levels = {each.block: each.composition.level for each in self.holdings}
        for step in self.steps:
            levels[step.block] = step.level(levels)
        return levels[self.published]


def formula_of(definition: Definition, opening: State | None, day: Calculation, market: MarketData) -> Formula:
    """`day` is the one day after `opening`, or the start date."""
    formula = _Reading(definition, opening, day, market).formula()
    level = float(day.levels[-1])
    if not day.state.ended and not abs(formula.level - level) <= 1e-9 * level:
        raise CalculationError(f"The terms of {definition.id} on {day.state.day} give {formula.level}, not {level}")
    return formula


@dataclass
class _Reading:
    definition: Definition
    opening: State | None
    day: Calculation
    market: MarketData

    def formula(self) -> Formula:
        order = self.definition.block_order
        parts = [self._part(name, self.definition.blocks[name]) for name in order]
        steps = [part for part in parts if isinstance(part, Step)]
        read = {each.key for step in steps for each in self.definition.blocks[step.block].inputs()}
        sources = [self._source(each) for key, each in self.definition.sources.items() if key in read]
        holdings = [*sources, *(part for part in parts if isinstance(part, Holdings))]
        return Formula(holdings, steps, order[-1], not any(self._costs_that_move()))

    def _term(self, block: str, name: str) -> float:
        return float(self.day.terms[f"{block}: {name}"][-1])

    def _fx(self, block: str) -> float:
        return self._term(block, "fx") if f"{block}: fx" in self.day.terms else 1.0

    def _part(self, name: str, block: blocks.Block) -> Holdings | Step:
        if isinstance(block, Equity):
            return self._stocks(name, block)
        if isinstance(block, blocks.Basket) and not any(each.block for each in block.components):
            currencies = [each.currency or self.definition.currency for each in block.components]
            return Holdings(name, self.day.baskets[name].closing, currencies, list(map(_priced_by, block.components)))
        if isinstance(block, blocks.TotalReturn):
            return self._security(name, block)
        if self.opening is None or isinstance(block, blocks.Cash):
            return Step(name, self._term(name, "level"))
        if isinstance(block, blocks.Basket):
            shares = self.day.baskets[name].closing.shares.tolist()
            return Step(name, 0.0, tuple(zip((each.key for each in block.components), shares, strict=True)))
        assert isinstance(block, blocks.Overlay)
        return self._overlay(name, block, self.opening)

    def _source(self, source: Reference) -> Holdings:
        price, fx = self.day.state.blocks[source.key]["close"], self._fx(source.key)
        held = Composition(np.array([source.name], dtype=object), np.array([price]), np.array([fx]), np.ones(1))
        return Holdings(source.key, held, [source.currency or self.definition.currency], [_priced_by(source)])

    def _stocks(self, name: str, block: Equity) -> Holdings:
        held = self.day.baskets[name].closing
        return Holdings(
            name, held, currencies_of(held, block, self.market), list[PricedBy](["market"]) * len(held.instruments)
        )

    def _security(self, name: str, block: blocks.TotalReturn) -> Holdings:
        """A dividend that is reinvested at the close is held as money until then."""
        after = self.day.state.blocks[name]
        before = self.opening.blocks[name] if self.opening else after
        instrument, invested, dividend, ratio = after["instrument"], after["close"], 0.0, 1.0
        if self.opening:
            invested, dividend, ratio = (
                self._term(name, each) for each in ("previous_close", "dividend", "share_ratio")
            )
        units = before["level"] / ((invested - (dividend if block.reinvest == "open" else 0.0)) * before.get("fx", 1.0))
        count = 2 if dividend and block.reinvest == "close" else 1
        held = Composition(
            np.array([instrument, DIVIDEND][:count], dtype=object),
            np.array([after["close"], dividend][:count]),
            np.full(count, self._fx(name)),
            np.array([units * ratio, units][:count]),
        )
        listings = self.market.instruments([each for _, each in block.market_names()]).values()
        currency = next((each.currency for each in listings), self.definition.currency)
        return Holdings(name, held, [currency] * count, list[PricedBy](["market", "nothing"])[:count])

    def _overlay(self, name: str, block: blocks.Overlay, opening: State) -> Step:
        level = opening.blocks[name]["level"]

        def exposed(to: Reference, exposure: float) -> tuple[str, float]:
            return to.key, level * exposure / opening.blocks[to.key]["level"]

        if isinstance(block, blocks.ExcessReturn):
            return Step(name, level, (exposed(block.underlying, 1), exposed(block.cash, -1)))
        if isinstance(block, blocks.VolatilityTarget):
            held = self._term(name, "previous_exposure")
            cash = {"excess": -held, "total": 1 - held, "price": 0.0}[block.return_type]
            in_cash = (exposed(block.cash, cash),) if block.cash else ()
            return Step(name, level * (1 - held - cash), (exposed(block.underlying, held), *in_cash))
        if isinstance(block, blocks.Decrement) and block.form == "points":
            return Step(name, -self._term(name, "decrement_points"), (exposed(block.underlying, 1),))
        if isinstance(block, blocks.Decrement) and block.form == "multiplied_percent":
            return Step(name, 0.0, (exposed(block.underlying, 1 - self._term(name, "decrement")),))
        deduction = {blocks.Fee: "fee", blocks.TransactionCost: "cost", blocks.Decrement: "decrement"}[type(block)]
        return Step(name, -level * self._term(name, deduction), (exposed(block.underlying, 1),))

    def _costs_that_move(self) -> Iterator[bool]:
        for block in self.definition.blocks.values():
            if isinstance(block, blocks.TransactionCost):
                traded = self.definition.blocks[block.turnover_of]
                if isinstance(traded, blocks.VolatilityTarget):
                    yield traded.lag == 0
                else:
                    yield not isinstance(traded, Equity) or rebalances(self.day)


def currencies_of(held: Composition, block: Equity, market: MarketData) -> list[str]:
    names, unlisted = held.instruments.tolist(), (block.selection and block.selection.unlisted_currency) or ""
    listings = market.instruments(names)
    return [listings[name].currency if name in listings else unlisted for name in names]


def rebalances(day: Calculation) -> bool:
    return "adjustments" in day.records and "rebalance" in day.records["adjustments"]["type"].tolist()


def _priced_by(source: Reference) -> PricedBy:
    return "index" if source.index else "market"
