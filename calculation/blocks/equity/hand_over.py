"""Converts the equity block's state to new rules, or to another level.

The holdings stand until the next rebalance. Whatever was selected for that rebalance is selected again under the new
rules, by `catching_up`, at the start of the next calculation.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from calculation.arrays import as_days, total
from calculation.blocks.rule_change import HandOver, RuleChange
from calculation.market.fx import exchange_rates
from calculation.rounding import round_value
from calculation.state import BlockState

if TYPE_CHECKING:
    from calculation.blocks.equity.block import Equity

CHANGED = "changed_rules"  # a key of the state, only between a hand-over and the next day
_RULES_OF_A_REVIEW = ("fixing_day", "formula", "schedule", "selection", "weighting")


def rescaled(block: Equity, state: BlockState, factor: float) -> BlockState:
    if block.formula == "divisor":
        return state | {"divisor": state["divisor"] / factor}
    return _with_holdings_times(state, factor)


def handed_over(old: Equity, new: Equity, change: RuleChange) -> HandOver:
    if change.engine_version == 1:
        forms = {(each.formula, each.weighting.holds_one_share, each.selection is None) for each in (old, new)}
        return change.continued() if len(forms) == 1 else change.restarted()
    state = _with_new_divisor(old, new, change.state)
    changed = {key for key in _RULES_OF_A_REVIEW if getattr(old, key) != getattr(new, key)}
    if change.old.calendar != change.new.calendar:
        changed.add("schedule")
    if change.rounds_quotes_differently:
        state = _rounded_again(new, state, change)
        changed.add("rounding")
    return change.continued(state | {CHANGED: sorted({*changed, *state.get(CHANGED, ())})} if changed else state)


def _with_holdings_times(state: BlockState, factor: float) -> BlockState:
    """Shares that wait need no scaling, since their rebalance keeps the level."""
    return state | {"shares": [each * factor for each in state["shares"]], "cash": state["cash"] * factor}


def _with_new_divisor(old: Equity, new: Equity, state: BlockState) -> BlockState:
    """Scale the holdings and the divisor together, so that the number of shares is of the size that the rules mean."""
    if new.formula == "standard":
        divisor = 1.0
    elif new.start_divisor and old.start_divisor:
        divisor = state["divisor"] * (new.start_divisor / old.start_divisor)
    else:
        divisor = new.start_divisor or state["divisor"]
    if (factor := divisor / state["divisor"]) == 1:
        return state
    pending = [
        each | {"amounts": [shares * factor for shares in each["amounts"]], "cash": each["cash"] * factor}
        if each["is_fixed"]
        else each
        for each in state["pending"]
    ]
    awaited = [each | {"value": each["value"] * factor} for each in state["awaited"]]
    return _with_holdings_times(state, factor) | {"divisor": divisor, "pending": pending, "awaited": awaited}


def _rounded_again(block: Equity, state: BlockState, change: RuleChange) -> BlockState:
    """Round the last closes and FX rates as the new rules do, and let the shares or the divisor take up the change."""
    if (market := change.market) is None:
        return state
    day, names, old, new = change.closing.day, state["instruments"], change.old.rounding, change.new.rounding

    def price(name: str, held: float) -> float:
        close = market.prices.latest(name, day)
        # An ex price is not rounded, and a close that was corrected since is a matter for a correction case.
        return round_value(close.value, new.prices) if close and round_value(close.value, old.prices) == held else held

    def rate(currency: str, held: float) -> float:
        was, now = (
            float(exchange_rates(market.fx, currency, change.new.currency, as_days([day]), each.fx)[0][0])
            for each in (old, new)
        )
        return now if was == held else held

    def value(of: BlockState) -> float:
        rates = [of["fx"].get(each, np.nan) for each in market.currencies_of(names, block.unlisted_currency or "")]
        return total(np.array(of["prices"]) * rates * of["shares"]) + of["cash"]

    fx = {currency: rate(currency, held) for currency, held in state["fx"].items()}
    rounded = state | {"prices": list(map(price, names, state["prices"])), "fx": fx}
    return rescaled(block, rounded, value(state) / value(rounded))
