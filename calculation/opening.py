"""What an index holds at the next open, and why that is worth more or less than at the close before it."""

from datetime import date
from typing import NamedTuple

from calculation.blocks.day import BlockDay
from calculation.definition.schema import Definition
from calculation.details import OvernightAdjustment
from calculation.engine import calculate
from calculation.formula import Holdings, formula_of
from calculation.market.data import MarketData
from calculation.market.views import frozen_after
from calculation.state import State


class Opening(NamedTuple):
    holdings: list[Holdings]
    leaks: dict[tuple[str, str], OvernightAdjustment]  # by block and instrument


def opening_of(definition: Definition, state: State, market: MarketData, day: date) -> Opening:
    """Return the holdings at the open of `day`, the calculation day after `state`. None of its quotes is read."""
    frozen = frozen_after(market, state.day)
    unmoved = calculate(definition, state, frozen, day, selects=False)
    holdings, adjustments = (
        formula_of(definition, state, unmoved, frozen).holdings,
        dict[tuple[str, str], OvernightAdjustment](),
    )
    for each in holdings:
        if block := definition.blocks.get(each.block):
            found = block.overnight_adjustments(BlockDay(each.block, definition, state, unmoved), each)
            adjustments |= {(each.block, name): adjustment for name, adjustment in found.items()}
    return Opening(holdings, adjustments)
