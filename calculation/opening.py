"""What an index holds at the next open, and why that is worth more or less than at the close before it."""

from datetime import date
from typing import NamedTuple

from calculation.definition import blocks
from calculation.definition.equity import Equity
from calculation.definition.schema import Definition
from calculation.engine import calculate
from calculation.formula import Holdings, formula_of
from calculation.market.data import MarketData
from calculation.market.views import frozen_after
from calculation.state import State


class Leak(NamedTuple):
    """What the night's actions did to a block's level, in its own points, through one instrument."""

    tax: float = 0.0
    ignored_dividend: float = 0.0
    exit_price: float = 0.0


class Opening(NamedTuple):
    holdings: list[Holdings]
    leaks: dict[tuple[str, str], Leak]  # by block and instrument


def opening_of(definition: Definition, state: State, market: MarketData, day: date) -> Opening:
    """`day` is the calculation day after `state`. None of its own quotes is read."""
    frozen = frozen_after(market, state.day)
    unmoved = calculate(definition, state, frozen, day, selects=False)
    holdings, leaks = formula_of(definition, state, unmoved, frozen).holdings, {}
    for each in holdings:
        block, level = definition.blocks.get(each.block), state.blocks[each.block]["level"]
        if isinstance(block, Equity) and (parts := unmoved.baskets[each.block].parts):
            columns = ((part * level).tolist() for part in (parts.tax, parts.ignored, parts.exits))
            for name, *points in zip(parts.instruments.tolist(), *columns, strict=True):
                if any(points):
                    leaks[each.block, name] = Leak(*points)
        is_taxed = isinstance(block, blocks.TotalReturn) and block.dividends == "net"
        if is_taxed and unmoved.terms[f"{each.block}: dividend"][-1]:  # With one security, only tax can be lost.
            leaks[each.block, each.composition.instruments[0]] = Leak(tax=each.composition.level - level)
    return Opening(holdings, leaks)
