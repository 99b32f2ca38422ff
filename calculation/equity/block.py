"""The equity block, day by day. Each day is a few operations on whole rows of stocks."""

from dataclasses import dataclass

import numpy as np

from calculation.arrays import Floats
from calculation.definition.equity import Equity
from calculation.details import BasketDay, ReturnParts
from calculation.equity.book import Book
from calculation.equity.grid import Grid
from calculation.equity.journal import Journal
from calculation.equity.late_weights import with_late_weights
from calculation.equity.morning import apply_actions
from calculation.equity.payouts import Payouts
from calculation.equity.prices import Pricing
from calculation.equity.rebalancing import Plan, Rebalancer
from calculation.market.actions import PAYOUTS
from calculation.rounding import round_value
from calculation.span import FIXING, Carried, Output, Span

_NAMES_IN_A_NOTE = 5


def calculate(block: Equity, span: Span) -> Output:
    return _Walk(block, with_late_weights(block, span)).through_the_span()


@dataclass(frozen=True)
class _Moment:
    prices: Floats
    shares: Floats
    divisor: float
    cash: float


class _Walk:
    def __init__(self, block: Equity, span: Span) -> None:
        self.block, self.span = block, span
        plan = Plan(block, span)
        pricing = Pricing(span, block.selection.unlisted_currency if block.selection else None)
        self.grid = grid = Grid(span, pricing, plan.names())
        self.book = Book.from_state(grid, span.state) if span.state else Book.empty(grid)
        self.journal = Journal(span.days)
        self.rebalancer = Rebalancer(plan, self.book, self.journal)
        self.payouts = Payouts(block, grid)
        self.capital_actions = grid.actions.take(~grid.actions.of_type(PAYOUTS)).by_day(span.days)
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
        for row in range(1, count):
            is_last, previous_fx, fx = row == count - 1, fx, grid.fx(row)
            divisor, evening = book.divisor, self._moment() if is_last else None
            exit_gains = self._open(row, previous_fx)
            if evening:
                opening, morning = book.composition(previous_fx), self._moment()
            self._close(row)
            levels[row] = level = book.value(fx) / book.divisor
            opening_divisor, cash[row] = book.divisor, book.cash
            if evening:
                closing, parts = book.composition(fx), self._parts(evening, morning, levels[row - 1], exit_gains)
            if level > 0:
                turnover[row] = self.rebalancer.after_close(row, level, fx)
            self.journal.divisors[row] = divisor, opening_divisor, book.divisor
            if not level > 0:
                break

        terms = {"cash_pocket": cash, "turnover": turnover[1:]}
        if self.block.formula == "divisor":
            terms["divisor"] = self.journal.divisors[:, 1]
        pro_forma = self.rebalancer.pro_forma(levels[-1], fx) if levels[-1] > 0 else {}
        records = self.journal.records(self.payouts.adjustments())
        return Output(
            levels, terms, book.to_state(), self.carried, records, BasketDay(closing, opening, parts, pro_forma)
        )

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
                self.carried.append((grid.dates[row], f"last price of {', '.join(stale[:_NAMES_IN_A_NOTE])}{more}"))
        if self._fx_is_carried[row]:
            held = np.bincount(grid.currency_of[book.shares > 0], minlength=len(grid.currency_codes)) > 0
            if currencies := [grid.currencies[code] for code in np.flatnonzero(held & grid.rate_is_carried[row])]:
                self.carried.append((grid.dates[row], f"last FX {FIXING} {', '.join(currencies)}"))

    def _moment(self) -> _Moment:
        return _Moment(self.book.prices.copy(), self.book.shares.copy(), self.book.divisor, self.book.cash)

    def _parts(
        self, evening: _Moment, morning: _Moment, previous_level: float, exit_gains: dict[int, float]
    ) -> ReturnParts:
        """The last day's return: what the actions let through overnight, then what the market did."""
        row, closes = len(self.span.days) - 1, self.book.prices
        previous_fx, fx = self.grid.fx(row - 1), self.grid.fx(row)
        overnight, by_day = 1 / (evening.divisor * previous_level), 1 / (morning.divisor * previous_level)
        exits = np.zeros(len(fx))
        columns, *paid = self.payouts.effects(row)
        dividend, tax, ignored = (np.bincount(columns, each, len(fx)) * previous_fx * by_day for each in paid)
        exits[list(exit_gains)] = list(exit_gains.values())
        # The price falls by the dividend, which the dividend column gives back.
        price = (
            morning.shares * (closes - morning.prices) * previous_fx * by_day - dividend - ignored + exits * overnight
        )
        from_fx = morning.shares * closes * (fx - previous_fx) * by_day
        weights = evening.shares * evening.prices * previous_fx * overnight
        held = (evening.shares > 0) | (morning.shares > 0)
        parts = (weights, price, from_fx, dividend, 0 - tax, 0 - ignored, exits * overnight)
        return ReturnParts(self.grid.names[held], *(part[held] for part in parts))
