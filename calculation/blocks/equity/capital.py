"""Actions that change the number of shares or the list of stocks. They are rare, so they are handled one by one."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import isnan
from typing import TYPE_CHECKING

import numpy as np

from calculation.arrays import Floats
from calculation.blocks.equity.book import Book
from calculation.blocks.equity.journal import Journal
from calculation.corporate_actions.table import EXITS, Effect, effect_of
from calculation.errors import CalculationError
from calculation.market.actions import Action
from calculation.rounding import round_array, round_value

if TYPE_CHECKING:
    from calculation.blocks.equity.block import Equity


@dataclass
class CapitalChanges:
    """Applies the share changes, spin-offs and exits of one ex-date, at the previous close's FX rates."""

    block: Equity
    book: Book
    journal: Journal
    row: int
    fx: Floats
    # Value that the remaining stocks (standard formula) or the divisor must take up. Money paid in is negative.
    released: float = 0.0
    # By column: what an exit paid beyond the stock's price. This alone moves the level.
    exit_gains: dict[int, float] = field(default_factory=dict)

    def apply(self, actions: list[Action]) -> None:
        book, grid = self.book, self.book.grid
        before = book.value(self.fx)
        leaving = {action.instrument for action in actions if action.type in EXITS}
        for action in actions:
            column = grid.column_of[action.instrument]
            if action.type in EXITS:
                self._leave(action, column, leaving)
            elif book.tracked[column] and action.rule.effect is Effect.SPIN_OFF:
                self._spin_off(action, column)
            elif book.tracked[column]:
                self._change_shares(action, column)
        if not (book.shares > 0).any() and self.released > 0 and not (book.cash and self.block.formula == "divisor"):
            raise CalculationError(f"No stock is left in {grid.span.definition.id} after {actions[-1]}")
        if self.block.formula == "standard":
            self._spread()
        self._require_level_kept(before, len(actions))

    @property
    def _decimals(self) -> int | None:
        return self.book.grid.span.definition.rounding.shares

    def _rate(self, action: Action, column: int) -> float:
        return self.book.grid.rate_into(action.currency, column, self.row - 1)

    def _set(self, column: int, kind: str, price: float, shares: float) -> None:
        book = self.book
        shares = round_value(shares, self._decimals)
        if shares or book.shares[column]:
            before = float(book.prices[column]), float(book.shares[column])
            self.journal.adjusted(self.row, book.grid.names[column], kind, before[0], price, before[1], shares)
        book.prices[column], book.shares[column] = price, shares

    def _change_shares(self, action: Action, column: int) -> None:
        price, shares = float(self.book.prices[column]), float(self.book.shares[column])
        change = effect_of(action, price, self._rate(action, column))
        by_hand = action.rule.is_discretionary
        ratio = change.holder_ratio if self.block.formula == "divisor" or by_hand else change.neutral_ratio
        ratio = 1.0 if self.block.weighting.holds_one_share else ratio
        if ratio != change.neutral_ratio:
            self.released += shares * (price - ratio * change.ex_price) * self.fx[column]
        self._set(column, action.type, change.ex_price, shares * ratio)
        for pending in self.book.pending:
            if pending.is_fixed:
                pending.amounts[pending.columns == column] *= ratio

    def _spin_off(self, action: Action, parent: int) -> None:
        book, grid = self.book, self.book.grid
        child = grid.column_of[action.other]
        grid.require_convertible(np.array([child]), self.row - 1)
        into_parent = self.fx[child] / self.fx[parent]
        if not book.tracked[child]:
            if isnan(action.amount):
                message = f"{action.other} has no price in {action}, so it counts as 0 until it trades"
                self.journal.found(grid.dates[self.row], action.instrument, "spin_off_unpriced", message)
            book.prices[child] = (
                0.0 if isnan(action.amount) else action.amount * self._rate(action, parent) / into_parent
            )
        price, child_price, shares = float(book.prices[parent]), float(book.prices[child]), float(book.shares[parent])
        self._set(parent, action.type, effect_of(action, price, into_parent, child_price).ex_price, shares)
        if shares:
            self._set(child, action.type, child_price, book.shares[child] + shares * action.ratio)
        for pending in book.pending:
            if pending.is_fixed and parent in pending.columns:
                if child not in pending.columns:
                    pending.columns, pending.amounts = (
                        np.append(pending.columns, child),
                        np.append(pending.amounts, 0.0),
                    )
                pending.amounts[pending.columns == child] += pending.amounts[pending.columns == parent] * action.ratio
        book.retrack()

    def _leave(self, action: Action, column: int, leaving: set[str]) -> None:
        book, grid = self.book, self.book.grid
        if shares := float(book.shares[column]):
            price = exit_price = float(book.prices[column])
            if action.rule.leaves_at_amount and not isnan(action.amount):
                exit_price = action.amount * self._rate(action, column)
            self.exit_gains[column] = shares * (exit_price - price) * self.fx[column]
            self.released += shares * exit_price * self.fx[column]
            self._set(column, action.type, exit_price, 0.0)
            acquirer = grid.column_of.get(action.other)
            paid_in_shares = not isnan(action.ratio) and not self.block.weighting.holds_one_share
            if paid_in_shares and acquirer is not None and book.shares[acquirer] and action.other not in leaving:
                gained, price = shares * action.ratio, float(book.prices[acquirer])
                self.released -= gained * price * self.fx[acquirer]
                self._set(acquirer, action.type, price, book.shares[acquirer] + gained)
        book.selected = book.selected[book.selected != column]
        for pending in book.pending:
            if not (staying := pending.columns != column).all():
                pending.columns, pending.amounts = pending.columns[staying], pending.amounts[staying]
                message = f"Selected on {pending.selection_day}, but it leaves before the rebalance through {action}"
                self.journal.found(grid.dates[self.row], action.instrument, "left_before_rebalance", message)
        book.retrack()

    def _spread(self) -> None:
        book = self.book
        if self.released:
            factor = 1 + self.released / book.value_of(book.shares, self.fx)
            if not factor > 0:
                raise CalculationError(f"The actions of {book.grid.dates[self.row]} cost more than the basket holds")
            book.shares, self.released = round_array(book.shares * factor, self._decimals), 0.0

    def _require_level_kept(self, before: float, changes: int) -> None:
        book = self.book
        moved = book.value(self.fx) + self.released - before - sum(self.exit_gains.values())
        step = 0.0 if self._decimals is None else 10.0**-self._decimals
        allowed = 1e-9 * before + step * (changes + 1) * book.value_of(book.tracked, self.fx)
        if not abs(moved) <= allowed:
            raise CalculationError(
                f"The actions of {book.grid.dates[self.row]} would move the basket's value by {moved:g}"
            )
