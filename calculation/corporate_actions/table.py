"""The one table of corporate actions. The reader, the checks and every block take their rules from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, StrEnum
from typing import TYPE_CHECKING

import numpy as np

from calculation.arrays import Flags, Floats
from calculation.corporate_actions import formulas
from calculation.corporate_actions.formulas import ShareChange, Terms

if TYPE_CHECKING:
    from calculation.market.actions import Action


class ActionType(StrEnum):
    """In the order in which actions on one instrument and day apply: payouts, share changes, exits."""

    DIVIDEND = "dividend"
    SPECIAL_DIVIDEND = "special_dividend"
    CAPITAL_REPAYMENT = "capital_repayment"
    STOCK_DISTRIBUTION = "stock_distribution"
    SPIN_OFF = "spin_off"
    SPLIT = "split"
    STOCK_DIVIDEND = "stock_dividend"
    RIGHTS = "rights"
    BUYBACK = "buyback"
    ADJUSTMENT = "adjustment"  # an operator's own ex price and share ratio
    MERGER = "merger"
    DELISTING = "delisting"
    NATIONALISATION = "nationalisation"
    INSOLVENCY = "insolvency"


class Effect(Enum):
    """What an action does to a basket."""

    PAYOUT = "payout"
    SPIN_OFF = "spin-off"
    SHARE_CHANGE = "share change"
    EXIT = "exit"


# A test of many rows at once: from their `new` and `old`, and whether each column is filled, to those that are bad.
RowTest = Callable[[Floats, Floats, Mapping[str, Flags]], Flags]


@dataclass(frozen=True)
class ActionRule:
    effect: Effect
    formula: Callable[[Terms], ShareChange]
    needs: tuple[str, ...] = ()  # columns
    may_have: tuple[str, ...] = ()
    refuses: tuple[RowTest, str] | None = None  # a further test of its columns, and the cause to give
    is_dividend: bool = False  # it can be taxed, and a price return may ignore it
    is_special: bool = False  # a price return takes it
    adds_up: bool = False  # several on one day are summed, and not taken for repeats
    is_priced_by_other: bool = False  # it is valued at the close of `other`, and not at `amount`
    is_optional: bool = False  # holders take it up only if that pays, so its share ratio depends on the price
    is_discretionary: bool = False  # a person states its result, and that result holds under either formula
    leaves_at_amount: bool = False  # the stock leaves at `amount`, where that is given, and not at its last price

    @property
    def pays_out(self) -> bool:
        return self.effect in (Effect.PAYOUT, Effect.SPIN_OFF)


def _buys_back_all(new: Floats, old: Floats, given: Mapping[str, Flags]) -> Flags:
    return np.greater_equal(new, old)


def _has_part_of_its_terms(new: Floats, old: Floats, given: Mapping[str, Flags]) -> Flags:
    return (given["new"] != given["old"]) | (given["new"] & ~given["other"])


_RATIO = ("new", "old")
_CASH = ActionRule(Effect.PAYOUT, formulas.payout, ("amount",), adds_up=True)
_REMOVAL = ActionRule(Effect.EXIT, formulas.unchanged, may_have=("amount",), leaves_at_amount=True)

RULES: dict[str, ActionRule] = {
    ActionType.DIVIDEND: replace(_CASH, is_dividend=True),
    ActionType.SPECIAL_DIVIDEND: replace(_CASH, is_dividend=True, is_special=True),
    ActionType.CAPITAL_REPAYMENT: _CASH,
    ActionType.STOCK_DISTRIBUTION: ActionRule(
        Effect.PAYOUT, formulas.payout, (*_RATIO, "other"), is_priced_by_other=True
    ),
    ActionType.SPIN_OFF: ActionRule(Effect.SPIN_OFF, formulas.payout, (*_RATIO, "other"), ("amount",)),
    ActionType.SPLIT: ActionRule(Effect.SHARE_CHANGE, formulas.split, _RATIO),
    ActionType.STOCK_DIVIDEND: ActionRule(Effect.SHARE_CHANGE, formulas.stock_dividend, _RATIO),
    ActionType.RIGHTS: ActionRule(
        Effect.SHARE_CHANGE, formulas.rights, (*_RATIO, "amount"), ("disadvantage",), is_optional=True
    ),
    ActionType.BUYBACK: ActionRule(
        Effect.SHARE_CHANGE,
        formulas.buyback,
        (*_RATIO, "amount"),
        refuses=(_buys_back_all, "a buyback of new for every old shares needs new below old"),
        is_optional=True,
    ),
    ActionType.ADJUSTMENT: ActionRule(
        Effect.SHARE_CHANGE, formulas.as_stated, (*_RATIO, "amount"), is_discretionary=True
    ),
    ActionType.MERGER: ActionRule(
        Effect.EXIT,
        formulas.unchanged,
        may_have=(*_RATIO, "amount", "other"),
        refuses=(_has_part_of_its_terms, "a merger paid in shares needs new, old and other"),
    ),
    ActionType.DELISTING: _REMOVAL,
    ActionType.NATIONALISATION: _REMOVAL,
    ActionType.INSOLVENCY: _REMOVAL,
}


def types_where(test: Callable[[ActionRule], bool]) -> frozenset[ActionType]:
    return frozenset(kind for kind in ActionType if test(RULES[kind]))


DIVIDENDS = types_where(lambda rule: rule.is_dividend)
PAYOUTS = types_where(lambda rule: rule.effect is Effect.PAYOUT)
SPIN_OFFS = types_where(lambda rule: rule.effect is Effect.SPIN_OFF)
SHARE_CHANGES = types_where(lambda rule: rule.effect is Effect.SHARE_CHANGE)
EXITS = types_where(lambda rule: rule.effect is Effect.EXIT)


def effect_of(action: Action, price: float, rate: float, unit_price: float | None = None) -> ShareChange:
    """Return the ex price and the share ratios that an action gives to a stock at `price`.

    `unit_price` stands in for the action's amount, and `rate` turns either into the currency of `price`.
    """
    return action.rule.formula(Terms(action, price, action.amount if unit_price is None else unit_price, rate))
