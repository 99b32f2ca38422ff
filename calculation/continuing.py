"""Going on from a level that other rules gave: after a change of methodology, or a takeover."""

from collections.abc import Callable
from functools import cache

from calculation.definition import blocks
from calculation.definition.equity import Equity
from calculation.definition.schema import Definition
from calculation.errors import CalculationError
from calculation.state import BlockState, State

# Each day follows from the level alone.
_STATELESS = (blocks.Decrement, blocks.Fee, blocks.ExcessReturn, blocks.TransactionCost)


def under_new_rules(state: State, old: Definition, new: Definition, back_test: Callable[[], State]) -> State:
    """The same day and level. A block whose state the new rules cannot use takes it from their back-test."""
    tested, states, kept = cache(back_test), dict[str, BlockState](), set[str]()
    published, level = new.block_order[-1], state.blocks[old.block_order[-1]]["level"]
    for key in [*new.sources, *new.block_order]:
        before, block = old.blocks.get(key), new.blocks.get(key)
        if key in state.blocks and _keeps_its_state(before, block, kept):
            states[key] = state.blocks[key]
            kept.add(key)
        elif key == published and isinstance(block, _STATELESS):
            states[key] = {"level": level}
        elif tested().ended:
            raise CalculationError(f"Under the new definition, {new.id} falls to zero on {tested().day}")
        else:
            states[key] = tested().blocks[key]
    return at_level(State(state.day, states, state.ended), new, level)


def at_level(state: State, definition: Definition, level: float) -> State:
    """With the published block scaled, so that it holds the same things in the same proportions."""
    key = definition.block_order[-1]
    block, own = definition.blocks[key], state.blocks[key]
    if own["level"] == level:
        return state
    factor, scaled = level / own["level"], own | {"level": level}
    if isinstance(block, blocks.Basket):
        scaled["base_level"] = own["base_level"] * factor
    elif isinstance(block, Equity) and block.formula == "divisor":
        scaled["divisor"] = own["divisor"] / factor
    elif isinstance(block, Equity):  # Waiting shares need no scaling: their rebalance keeps the level.
        scaled |= {"shares": [each * factor for each in own["shares"]], "cash": own["cash"] * factor}
    return State(state.day, state.blocks | {key: scaled}, state.ended)


def _keeps_its_state(before: blocks.Block | None, block: blocks.Block | None, kept: set[str]) -> bool:
    if before is None or block is None:
        return before is block
    if isinstance(before, Equity) and isinstance(block, Equity):  # Its holdings stand until its next rebalance.
        forms = {(each.formula, each.weighting.method == "price", each.selection is None) for each in (before, block)}
        return len(forms) == 1
    if isinstance(block, _STATELESS):
        return type(before) is type(block)
    return before == block and all(each.key in kept for each in block.inputs())
