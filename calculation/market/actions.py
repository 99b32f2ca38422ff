"""Corporate actions as columns, and the ex price that each gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import date
from enum import StrEnum
from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np

from calculation.arrays import Days, Flags, Floats, Texts, as_days, count_through
from calculation.errors import CalculationError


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


DIVIDENDS = frozenset({ActionType.DIVIDEND, ActionType.SPECIAL_DIVIDEND})
PAYOUTS = DIVIDENDS | {ActionType.CAPITAL_REPAYMENT, ActionType.STOCK_DISTRIBUTION}
EXITS = frozenset({ActionType.MERGER, ActionType.DELISTING, ActionType.NATIONALISATION, ActionType.INSOLVENCY})
_APPLICATION_ORDER = {kind.value: rank for rank, kind in enumerate(ActionType)}


class Action(NamedTuple):
    """Numbers that the action does not have are NaN, and such texts are empty."""

    ex_date: date
    instrument: str
    type: str
    amount: float = nan
    currency: str = ""
    new: float = nan
    old: float = nan
    disadvantage: float = nan
    other: str = ""

    @property
    def ratio(self) -> float:
        return self.new / self.old

    @property
    def order(self) -> int:
        return _APPLICATION_ORDER[self.type]

    def __str__(self) -> str:
        return f"the {self.type.replace('_', ' ')} of {self.instrument} on {self.ex_date}"


@dataclass(frozen=True, eq=False)
class Actions:
    """Sorted by ex-date."""

    ex_date: Days
    instrument: Texts
    type: Texts
    amount: Floats
    currency: Texts
    new: Floats
    old: Floats
    disadvantage: Floats
    other: Texts

    @classmethod
    def of(cls, actions: Sequence[Action] = ()) -> "Actions":
        rows = sorted(actions, key=lambda action: action.ex_date)
        types: tuple[Any, ...] = ("datetime64[D]", object, object, float, object, float, float, float, object)
        return cls(*(np.array([row[column] for row in rows], dtype=kind) for column, kind in enumerate(types)))

    def __len__(self) -> int:
        return len(self.ex_date)

    def __iter__(self) -> Iterator[Action]:
        return map(Action, *(getattr(self, column.name).tolist() for column in fields(self)))

    def take(self, rows: Any) -> "Actions":
        return Actions(*(getattr(self, column.name)[rows] for column in fields(self)))

    def between(self, after: date, through: date) -> "Actions":
        return self.take(slice(count_through(self.ex_date, after), count_through(self.ex_date, through)))

    def on(self, instruments: Sequence[str]) -> "Actions":
        return self.take(_among(self.instrument, set(instruments)))

    def of_type(self, types: frozenset[ActionType]) -> Flags:
        return _among(self.type, {kind.value for kind in types})

    def first_dates(self) -> dict[str, date]:
        return dict(zip(self.instrument[::-1].tolist(), self.ex_date[::-1].tolist(), strict=True))

    def by_day(self, days: Days) -> dict[int, list[Action]]:
        """For each position in `days`, the actions that apply on it, in their order."""
        grouped: dict[int, list[Action]] = {}
        for action in sorted(self, key=_turn):
            grouped.setdefault(int(np.searchsorted(days, as_days(action.ex_date))), []).append(action)
        return grouped


def _turn(action: Action) -> tuple[date, int, date, str]:
    """Several ex-dates roll onto the day after a holiday. Exits come after all of them."""
    return date.max if action.type in EXITS else action.ex_date, action.order, action.ex_date, action.instrument


def _among(texts: Texts, wanted: set[str]) -> Flags:
    return np.fromiter(map(wanted.__contains__, texts.tolist()), dtype=bool, count=len(texts))


class ShareChange(NamedTuple):
    ex_price: float
    holder_ratio: float  # shares held afterwards for each one before, by a holder who takes part
    neutral_ratio: float  # the same for a holder who neither pays in nor takes out


def share_change(action: Action, price: float, rate: float) -> ShareChange:
    """The effect of a split, stock dividend, rights issue, buyback or direct adjustment at `price`.

    `rate` turns the action's amounts into the currency of `price`.
    """
    ratio, amount = action.ratio, action.amount * rate
    if action.type == ActionType.SPLIT:
        return ShareChange(price / ratio, ratio, ratio)
    if action.type == ActionType.STOCK_DIVIDEND:
        return ShareChange(price / (1 + ratio), 1 + ratio, 1 + ratio)
    if action.type == ActionType.ADJUSTMENT:
        return ShareChange(checked_ex_price(action, price, amount), ratio, price / amount)
    if action.type == ActionType.RIGHTS:
        disadvantage = 0.0 if isnan(action.disadvantage) else action.disadvantage * rate
        right = (price - amount - disadvantage) / (1 / ratio + 1)
        taken_up, ex_price, holder_ratio = right > 0, price - right, 1 + ratio
    else:
        taken_up, ex_price, holder_ratio = amount > price, (price - ratio * amount) / (1 - ratio), 1 - ratio
    if not taken_up:
        return ShareChange(price, 1.0, 1.0)
    return ShareChange(ex_price, holder_ratio, price / checked_ex_price(action, price, ex_price))


def checked_ex_price(action: Action, price: float, ex_price: float) -> float:
    if not ex_price > 0:
        raise CalculationError(f"Cannot apply {action}: it takes the price from {price:g} to {ex_price:g}")
    return ex_price
