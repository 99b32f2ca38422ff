"""One day's level as plain arithmetic: holdings at their prices, and steps on top of them.

Client files print it, and intraday levels put other prices into it. Its numbers come from the engine's own pass over
the day, and it is checked against that pass each time it is made.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from calculation.blocks.day import BlockDay
from calculation.details import REBALANCE, Composition
from calculation.errors import CalculationError
from calculation.market.data import MarketData
from calculation.state import State

if TYPE_CHECKING:
    from calculation.definition.schema import Definition
    from calculation.engine import Calculation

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
    holds_at_any_price: bool  # if not, a level at other prices must come from the engine

    @property
    def level(self) -> float:
        levels = {each.block: each.composition.level for each in self.holdings}
        for step in self.steps:
            levels[step.block] = step.level(levels)
        return levels[self.published]


def formula_of(definition: Definition, opening: State | None, day: Calculation, market: MarketData) -> Formula:
    """Return the formula of `day`, which is the one day after `opening`, or else the start date."""
    from calculation.blocks.sources import holdings_of  # The blocks import this module.

    parts, is_exact, read = list[Holdings | Step](), True, set[str]()
    for name in definition.block_order:
        block, today = definition.blocks[name], BlockDay(name, definition, opening, day)
        part = None if _was_dropped(today) else block.one_day_formula(today, market)
        is_exact = is_exact and part is not None and block.formula_holds_at_any_price(today)
        parts.append(part or Step(name, today.level))
        if not isinstance(part, Holdings):
            read.update(each.key for each in block.inputs())
    sources = [
        holdings_of(source, BlockDay(key, definition, opening, day))
        for key, source in definition.sources.items()
        if key in read
    ]
    holdings = [*sources, *(part for part in parts if isinstance(part, Holdings))]
    formula = Formula(holdings, [part for part in parts if isinstance(part, Step)], parts[-1].block, is_exact)
    level = float(day.levels[-1])
    if not day.state.ended and not abs(formula.level - level) <= 1e-9 * level:
        raise CalculationError(f"The terms of {definition.id} on {day.state.day} give {formula.level}, not {level}")
    return formula


def rebalances(day: Calculation) -> bool:
    """Say whether any block rebalanced its stocks during the calculation."""
    return "adjustments" in day.records and REBALANCE in day.records["adjustments"]["type"].tolist()


def _was_dropped(day: BlockDay) -> bool:
    """Say whether the block stands at zero in an index that has gone on without it."""
    return day.level == 0 and (not day.result.state.ended or (day.opening is not None and day.level_before == 0))
