"""Going on from a level that other rules gave: after a change of methodology, or a takeover."""

from collections.abc import Callable
from functools import cache

import numpy as np

from calculation.arrays import as_days
from calculation.blocks import sources
from calculation.blocks.rule_change import HandOver, RuleChange
from calculation.definition.schema import Definition
from calculation.details import BasketDay
from calculation.engine import ENGINE_VERSION, ends_at_zero
from calculation.errors import CalculationError
from calculation.market.data import MarketData
from calculation.span import Output, Span
from calculation.state import State

_TOLERANCE = 1e-9


def under_new_rules(
    state: State,
    old: Definition,
    new: Definition,
    back_test: Callable[[], State],
    market: MarketData | None = None,
    engine_version: int = ENGINE_VERSION,
) -> State:
    """Return the state on which the new rules open: the same day and the same level.

    Each block converts its own state, or takes the one that `back_test` gives. With a `market`, the result is checked.
    """

    @cache
    def tested() -> State:
        if (result := back_test()).ended:
            raise CalculationError(f"Under the new definition, {new.id} falls to zero on {result.day}")
        return result

    done: dict[str, HandOver] = {}
    for key in [*new.sources, *new.block_order]:
        change, block = RuleChange(key, old, new, state, tested, done, market, engine_version), new.blocks.get(key)
        if not state.ended and key in state.blocks and change.state["level"] == 0:  # The index went on without it.
            done[key] = change.continued() if change.before == block else change.restarted()
        else:
            done[key] = block.handed_over(change) if block else sources.handed_over(change)
    states = {key: each.state for key, each in done.items()}
    if not state.ended and ends_at_zero(new, states):
        raise CalculationError(f"The new definition of {new.id} cannot do without a block that stands at zero")
    opening = at_level(State(state.day, states, state.ended), new, state.blocks[old.block_order[-1]]["level"])
    if market and engine_version > 1:
        for key in new.blocks:
            origin = (lambda: (state, old)) if done[key].is_continued else (lambda: (tested(), new))
            _require_level_kept(key, opening, new, origin, market)
    return opening


def at_level(state: State, definition: Definition, level: float, market: MarketData | None = None) -> State:
    """Return the state with its published block scaled to `level`. With a `market`, the result is checked."""
    key = definition.block_order[-1]
    own = state.blocks[key]
    if own["level"] == level:
        return state
    scaled = definition.blocks[key].rescaled(own, level / own["level"]) | {"level": level}
    result = State(state.day, state.blocks | {key: scaled}, state.ended)
    if market:
        _require_level_kept(key, result, definition, lambda: (state, definition), market)
    return result


def baskets_at_rest(state: State, definition: Definition, market: MarketData) -> dict[str, BasketDay]:
    """Return each basket of stocks at the close of a state that was handed over, with what its new rules line up."""
    stocks = (key for key, block in definition.blocks.items() if block.holds_stocks() and state.blocks[key]["level"])
    outputs = {key: _at_rest(key, state, definition, market, selects=True) for key in stocks}
    return {key: output.basket for key, output in outputs.items() if output.basket}


def _require_level_kept(
    key: str, state: State, definition: Definition, origin: Callable[[], tuple[State, Definition]], market: MarketData
) -> None:
    """Refuse a converted state whose level would jump, beyond what the rounding of its last rebalance had left."""
    jump = _jump_at_rest(key, state, definition, market)
    if not abs(jump) <= _TOLERANCE and not abs(jump - _jump_at_rest(key, *origin(), market)) <= _TOLERANCE:
        raise CalculationError(
            f"Going on from the close of {state.day} would move the level of {key} in {definition.id} by "
            f"{jump:+.4%} on unchanged prices"
        )


def _jump_at_rest(key: str, state: State, definition: Definition, market: MarketData) -> float:
    """Return a block's return over a step in which no time passes and no input moves. It should be zero."""
    level = state.blocks[key]["level"]
    return float(_at_rest(key, state, definition, market, selects=False).levels[-1]) / level - 1 if level else 0.0


def _at_rest(key: str, state: State, definition: Definition, market: MarketData, selects: bool) -> Output:
    block, own = definition.blocks[key], state.blocks[key]
    inputs = {
        each.key: Output(np.full(2, state.blocks[each.key]["level"]), {"turnover": np.zeros(1)})
        for each in block.inputs()
    }
    days, calendar = as_days([state.day] * 2), market.calendar(definition.calendar)
    span = Span(days, own["level"], own, definition, calendar, market, inputs, selects, ENGINE_VERSION, key)
    with np.errstate(all="ignore"):
        return block.calculate(span)
