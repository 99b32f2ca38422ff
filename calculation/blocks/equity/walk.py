"""Calculates the equity block day by day. Each day is a few operations on whole rows of stocks."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np

from calculation.arrays import Floats
from calculation.blocks.equity.book import Book
from calculation.blocks.equity.catching_up import with_late_weights, with_new_rules
from calculation.blocks.equity.corporate_actions import apply_actions, capital_actions_of
from calculation.blocks.equity.grid import Grid
from calculation.blocks.equity.journal import Journal
from calculation.blocks.equity.payouts import Payouts
from calculation.blocks.equity.rebalancing import Plan, Rebalancer
from calculation.details import BasketDay, ReturnParts
from calculation.pricing import Pricing
from calculation.rounding import round_value
from calculation.schedules import Rebalance
from calculation.span import FIXING, Carried, CarriedKind, CarriedNote, Output, Span

if TYPE_CHECKING:
    from calculation.blocks.equity.block import Equity

_NAMES_IN_A_NOTE = 5
_A_YEAR_AND_MORE = timedelta(days=370)


def calculate(block: Equity, span: Span) -> Output:
    """Return the block's levels, terms, records and closing state over the span."""
    caught_up = with_new_rules(block, span)
    walk = _Walk(block, with_late_weights(block, caught_up.span), caught_up.due_at_once)
    if caught_up.journal:
        coming = walk.rebalancer.plan.timetable.rebalancing(walk.grid.dates[1], span.first + _A_YEAR_AND_MORE)
        walk.journal.adopt(caught_up.journal, coming[0].rebalance_day if coming else walk.grid.dates[1])
    return walk.through_the_span()


@dataclass(frozen=True)
class _BookCopy:
    prices: Floats
    shares: Floats
    divisor: float
    cash: float


class _Walk:
    def __init__(self, block: Equity, span: Span, due_at_once: Rebalance | None) -> None:
        self.block, self.span = block, span
        plan = Plan(block, span)
        if due_at_once and all(each.selection_day > due_at_once.selection_day for each in plan.rebalances):
            plan.rebalances.insert(0, due_at_once)
        self.grid = grid = Grid(span, Pricing(span, block.unlisted_currency), plan.names())
        self.book = Book.from_state(grid, span.state) if span.state else Book.empty(grid)
        self.journal = Journal(span.days)
        self.rebalancer = Rebalancer(plan, self.book, self.journal)
        self.payouts = Payouts(block, grid)
        self.capital_actions = capital_actions_of(grid)
        self.carried: Carried = []
        self._fx_is_carried = np.asarray(grid.rate_is_carried.any(axis=1))

    def through_the_span(self) -> Output:
        book, grid, count = self.book, self.grid, len(self.span.days)
        levels, cash, turnover = np.zeros((3, count))
        fx, levels[0] = grid.fx(0), self.span.opening_level
        if self.span.state is None:
            self.rebalancer.open(fx)
        self.journal.divisors[0], cash[0] = book.divisor, book.cash
        closing, opening, parts = book.composition(fx), None, None
        has_divisor = self.block.formula == "divisor"  # Otherwise it is always 1, as the journal begins.
        for row in range(1, count):
            is_last, previous_fx, fx = row == count - 1, fx, grid.fx(row)
            divisor, previous_close = book.divisor, self._copy_of_book() if is_last else None
            exit_gains = self._open(row, previous_fx)
            if previous_close:
                opening, at_open = book.composition(previous_fx), self._copy_of_book()
            self._close(row)
            levels[row] = level = book.value(fx) / book.divisor
            opening_divisor, cash[row] = book.divisor, book.cash
            if previous_close:
                closing, parts = book.composition(fx), self._parts(previous_close, at_open, levels[row - 1], exit_gains)
            if level > 0:
                turnover[row] = self.rebalancer.after_close(row, level, fx)
            if has_divisor:
                self.journal.divisors[row] = divisor, opening_divisor, book.divisor
            if not level > 0:
                break

        terms = {"cash_pocket": cash, "turnover": turnover[1:]}
        if has_divisor:
            terms["divisor"] = self.journal.divisors[:, 1]
        basket = BasketDay(
            closing,
            opening,
            parts,
            self.rebalancer.pro_forma(levels[-1], fx) if levels[-1] > 0 else {},
            {each.selection_day: each.rebalance_day for each in book.pending},
            tuple(self.rebalancer.taken_effect.get(count - 1, ())),
            grid.names[book.shares > 0],
            self.block.unlisted_currency or "",
        )
        records = self.journal.records(self.payouts.adjustments())
        return Output(levels, terms, book.to_state(), self.carried, records, basket)

    def _open(self, row: int, fx: Floats) -> dict[int, float]:
        """Apply the day's actions at the previous close. The divisor changes once, for all of them."""
        book, pays = self.book, self.payouts.bounds[row] < self.payouts.bounds[row + 1]
        if not pays and row not in self.capital_actions:
            return {}
        kept = book.value(fx) if self.block.formula == "divisor" else 0.0
        leaving, exit_gains = apply_actions(
            book, self.journal, self.payouts, self.capital_actions.get(row, []), row, fx
        )
        if leaving:
            kept += sum(exit_gains.values())
            book.divisor = round_value(book.divisor * (kept - leaving) / kept, self.span.definition.rounding.divisor)
        return exit_gains

    def _close(self, row: int) -> None:
        book, grid = self.book, self.grid
        closes = grid.closes[row - 1]
        if grid.is_complete[row - 1]:
            book.prices[:] = closes
        else:
            np.copyto(book.prices, closes, where=~np.isnan(closes))
            if len(stale := grid.names[(book.shares > 0) & ~grid.is_fresh[row - 1]]):
                more = f" and {len(stale) - _NAMES_IN_A_NOTE} more" if len(stale) > _NAMES_IN_A_NOTE else ""
                text = f"last price of {', '.join(stale[:_NAMES_IN_A_NOTE])}{more}"
                self.carried.append((grid.dates[row], CarriedNote(text, CarriedKind.CLOSE)))
        if self._fx_is_carried[row]:
            held = np.bincount(grid.currency_of[book.shares > 0], minlength=len(grid.currency_codes)) > 0
            if currencies := [grid.currencies[code] for code in np.flatnonzero(held & grid.rate_is_carried[row])]:
                text = f"last FX {FIXING} {', '.join(currencies)}"
                self.carried.append((grid.dates[row], CarriedNote(text, CarriedKind.FIXING)))

    def _copy_of_book(self) -> _BookCopy:
        return _BookCopy(self.book.prices.copy(), self.book.shares.copy(), self.book.divisor, self.book.cash)

    def _parts(
        self, previous_close: _BookCopy, at_open: _BookCopy, previous_level: float, exit_gains: dict[int, float]
    ) -> ReturnParts:
        """Split the last day's return into what the actions did overnight and what the market did."""
        row, closes = len(self.span.days) - 1, self.book.prices
        previous_fx, fx = self.grid.fx(row - 1), self.grid.fx(row)
        overnight, by_day = 1 / (previous_close.divisor * previous_level), 1 / (at_open.divisor * previous_level)
        exits = np.zeros(len(fx))
        columns, *paid = self.payouts.effects(row)
        dividend, tax, ignored = (np.bincount(columns, each, len(fx)) * previous_fx * by_day for each in paid)
        exits[list(exit_gains)] = list(exit_gains.values())
        # The price falls by the dividend, which the dividend column gives back.
        price = (
            at_open.shares * (closes - at_open.prices) * previous_fx * by_day - dividend - ignored + exits * overnight
        )
        from_fx = at_open.shares * closes * (fx - previous_fx) * by_day
        weights = previous_close.shares * previous_close.prices * previous_fx * overnight
        held = (previous_close.shares > 0) | (at_open.shares > 0)
        parts = (weights, price, from_fx, dividend, 0 - tax, 0 - ignored, exits * overnight)
        return ReturnParts(self.grid.names[held], *(part[held] for part in parts))
