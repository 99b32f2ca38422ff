"""The ex price and the share ratio that each kind of action gives."""

from __future__ import annotations

from math import isnan
from typing import TYPE_CHECKING, NamedTuple

from calculation.errors import CalculationError

if TYPE_CHECKING:
    from calculation.market.actions import Action


class ShareChange(NamedTuple):
    """What an action makes of one share."""

    ex_price: float
    holder_ratio: float  # shares held afterwards for each one before, by a holder who takes part
    neutral_ratio: float  # the same for a holder who neither pays in nor takes out


class Terms(NamedTuple):
    """An action, with what is needed to value it."""

    action: Action
    price: float  # of the stock, before the action
    unit_price: float  # the action's amount, or the price of the other company's shares
    rate: float  # turns the action's amounts into the currency of `price`

    @property
    def amount(self) -> float:
        return self.unit_price * self.rate

    @property
    def paid(self) -> float:
        """The value of a payout or a spin-off for each share. One that has a ratio pays in another company's shares."""
        return self.amount if isnan(self.action.ratio) else self.action.ratio * self.unit_price * self.rate


def payout(terms: Terms) -> ShareChange:
    return ShareChange(checked_ex_price(terms.action, terms.price, terms.price - terms.paid), 1.0, 1.0)


def split(terms: Terms) -> ShareChange:
    ratio = terms.action.ratio
    return ShareChange(terms.price / ratio, ratio, ratio)


def stock_dividend(terms: Terms) -> ShareChange:
    ratio = 1 + terms.action.ratio
    return ShareChange(terms.price / ratio, ratio, ratio)


def rights(terms: Terms) -> ShareChange:
    action = terms.action
    disadvantage = 0.0 if isnan(action.disadvantage) else action.disadvantage * terms.rate
    right = (terms.price - terms.amount - disadvantage) / (1 / action.ratio + 1)
    return _taken_up(terms, terms.price - right, 1 + action.ratio) if right > 0 else unchanged(terms)


def buyback(terms: Terms) -> ShareChange:
    ratio = terms.action.ratio
    if not terms.amount > terms.price:
        return unchanged(terms)
    return _taken_up(terms, (terms.price - ratio * terms.amount) / (1 - ratio), 1 - ratio)


def as_stated(terms: Terms) -> ShareChange:
    return _taken_up(terms, terms.amount, terms.action.ratio)


def unchanged(terms: Terms) -> ShareChange:
    return ShareChange(terms.price, 1.0, 1.0)


def checked_ex_price(action: Action, price: float, ex_price: float) -> float:
    """Return the ex price, or refuse an action that would take it to zero or below."""
    if not ex_price > 0:
        raise CalculationError(f"Cannot apply {action}: it takes the price from {price:g} to {ex_price:g}")
    return ex_price


def _taken_up(terms: Terms, ex_price: float, holder_ratio: float) -> ShareChange:
    return ShareChange(ex_price, holder_ratio, terms.price / checked_ex_price(terms.action, terms.price, ex_price))
