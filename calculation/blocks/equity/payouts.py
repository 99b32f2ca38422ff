"""Dividends and other payouts. They are nearly all of a large index's actions, so they are handled as arrays."""

from __future__ import annotations

from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from calculation.arrays import Flags, Floats, Positions, as_days, total
from calculation.blocks.equity.book import Book
from calculation.blocks.equity.grid import Grid
from calculation.calendars import EARLIEST_DATE
from calculation.corporate_actions.table import DIVIDENDS, PAYOUTS, types_where
from calculation.errors import CalculationError
from calculation.market.actions import Actions
from calculation.rounding import round_array

if TYPE_CHECKING:
    from calculation.blocks.equity.block import Equity

_IN_SHARES = types_where(lambda rule: rule.is_priced_by_other)
_SPECIAL = types_where(lambda rule: rule.is_special)


class Payouts:
    """One entry for each stock and ex-date with any payout. Amounts are for one share, in the stock's own currency.

    An amount that lacks its FX, price or tax rate is NaN. That matters only if the stock turns out to be held.
    """

    def __init__(self, block: Equity, grid: Grid) -> None:
        self.block, self.grid = block, grid
        chosen = np.flatnonzero(grid.actions.of_type(PAYOUTS))
        chosen = chosen[np.lexsort((grid.action_columns[chosen], grid.actions.ex_date[chosen]))]
        self._actions, rows, columns = grid.actions.take(chosen), grid.action_rows[chosen], grid.action_columns[chosen]
        gross = self._gross(self._actions, rows, columns)
        is_dividend = self._actions.of_type(DIVIDENDS)
        taken, self._taxed = self._treatment(is_dividend)
        tax = np.where(self._taxed, gross * self._tax_rates(columns), 0.0)

        days = (self._actions.ex_date - as_days(EARLIEST_DATE)).astype(np.int64)
        self._firsts = np.flatnonzero(np.diff(days * len(grid.names) + columns, prepend=-1))
        self._ex_dates, self._next = self._actions.ex_date[self._firsts], 0
        self.rows, self.columns = rows[self._firsts], columns[self._firsts]
        self.gross, self.tax = self._summed(gross), self._summed(tax)
        self.dividends = self._summed(np.where(taken, gross, 0.0))
        self.ignored = self._summed(np.where(is_dividend & ~taken, gross, 0.0))
        net, capital, nothing = self.dividends - self.tax, self._summed(np.where(is_dividend, 0.0, gross)), 0 * self.tax
        routes = {"payer": nothing, "divisor": nothing, "cash_pocket": nothing}
        routes["payer" if block.formula == "standard" else "divisor"] = capital
        routes[block.dividends] = routes[block.dividends] + net
        self.into_payer, self.into_divisor, self.into_cash = routes.values()

        self.bounds: list[int] = np.searchsorted(self.rows, np.arange(len(grid.dates) + 1)).tolist()
        self.prices_before, self.shares_before, self.shares_after = np.zeros((3, len(self.rows)))

    def apply(self, book: Book, row: int, fx: Floats, through: date | None = None) -> float:
        """Pay what is due before the open of `row`, and return the value that leaves through the divisor.

        It goes on from the last call, and stops after the ex-date `through`. `fx` is that of the previous day.
        """
        first, end, leaving = max(self._next, self.bounds[row]), self.bounds[row + 1], 0.0
        while first < end and (through is None or self._ex_dates[first] <= as_days(through)):
            self._next = int(self._ex_dates.searchsorted(self._ex_dates[first], side="right"))
            leaving += self._pay(book, first + np.flatnonzero(book.tracked[self.columns[first : self._next]]), fx)
            first = self._next
        return leaving

    def _pay(self, book: Book, entries: Positions, fx: Floats) -> float:
        columns = self.columns[entries]
        prices, shares = book.prices[columns], book.shares[columns]
        ex_prices = prices - self.gross[entries]
        if not (sound := ex_prices > 0).all():
            self._refuse(book, int(entries[np.argmin(sound)]))
        book.prices[columns] = ex_prices
        if not (held := shares > 0).all():
            entries, columns, prices, shares = entries[held], columns[held], prices[held], shares[held]
        if (untaxable := np.isnan(self.tax[entries])).any():
            self._refuse(book, int(entries[np.argmax(untaxable)]))

        self.prices_before[entries], self.shares_before[entries] = prices, shares
        if self.block.dividends == "cash_pocket":
            book.cash += total(shares * self.into_cash[entries] * fx[columns])
        leaving = total(shares * self.into_divisor[entries] * fx[columns]) if self.block.formula == "divisor" else 0.0
        if self.block.formula == "standard" or self.block.dividends == "payer":
            reinvested = shares * self._growth(entries, prices)
            book.shares[columns] = shares = round_array(reinvested, self.grid.span.definition.rounding.shares)
        self.shares_after[entries] = shares
        return leaving

    def adjustments(self) -> tuple[np.ndarray, ...]:
        made = np.flatnonzero(self.shares_before > 0)
        kinds = self._actions.type[self._firsts]
        ends = np.append(self._firsts[1:], len(self._actions))
        for entry in np.flatnonzero(ends - self._firsts > 1):
            kinds[entry] = " + ".join(self._actions.type[self._firsts[entry] : ends[entry]])
        prices = self.prices_before[made]
        about = (self.rows[made], self.grid.names[self.columns[made]], kinds[made])
        return (*about, prices, prices - self.gross[made], self.shares_before[made], self.shares_after[made])

    def effects(self, row: int) -> tuple[Positions, Floats, Floats, Floats]:
        """Return the held stocks that paid on `row`, their dividends, and the value lost to tax and to ignoring."""
        entries = np.arange(self.bounds[row], self.bounds[row + 1])
        entries = entries[self.shares_before[entries] > 0]
        shares, prices = self.shares_before[entries], self.prices_before[entries]
        # Reinvesting in the payer at p / (p − net) loses a little more than the amount that is left out.
        exposed = shares * self._growth(entries, prices)
        dividends = shares * self.dividends[entries]
        return self.columns[entries], dividends, exposed * self.tax[entries], exposed * self.ignored[entries]

    def _growth(self, entries: Positions, prices: Floats) -> Floats:
        """Return the growth of the payers' shares, bought at the price less what leaves through the divisor."""
        left = prices - self.into_divisor[entries]
        return left / (left - self.into_payer[entries])

    def _summed(self, amounts: Floats) -> Floats:
        sums = np.zeros(len(self._firsts))
        np.add.at(sums, np.searchsorted(self._firsts, np.arange(len(amounts)), side="right") - 1, amounts)
        return sums

    def _gross(self, actions: Actions, rows: Positions, columns: Positions) -> Floats:
        grid, gross = self.grid, actions.amount.copy()
        foreign = np.flatnonzero(actions.currency != "")
        codes = np.array([grid.currency_codes[currency] for currency in actions.currency[foreign]], dtype=np.intp)
        own, previous = grid.currency_of[columns[foreign]], rows[foreign] - 1
        gross[foreign] *= np.where(codes == own, 1.0, grid.rates[previous, codes] / grid.rates[previous, own])
        in_shares = np.flatnonzero(actions.of_type(_IN_SHARES))
        for position, action in zip(in_shares, actions.take(in_shares), strict=True):
            with suppress(CalculationError):  # It stays NaN, and `_refuse` raises this again if it is needed.
                gross[position] = grid.pricing.payout(action, grid.dates[rows[position] - 1])
        return gross

    def _treatment(self, is_dividend: Flags) -> tuple[Flags, Flags]:
        """Return which dividends the variant takes, and which of those it takes after tax."""
        if self.block.return_type != "price":
            return is_dividend, is_dividend & (self.block.return_type == "net")
        special = self._actions.of_type(_SPECIAL)
        return special & (self.block.special_dividends != "ignored"), special & (self.block.special_dividends == "net")

    def _tax_rates(self, columns: Positions) -> Floats:
        rates = np.full(len(columns), np.nan)
        if not self._taxed.any():
            return rates
        countries, codes = np.unique([each.country if each else "" for each in self.grid.listings], return_inverse=True)
        for code, country in enumerate(countries.tolist()):
            paying = self._taxed & (codes[columns] == code)
            if country in self.block.withholding_percent:
                rates[paying] = self.block.withholding_percent[country]
            elif country and paying.any():
                days, positions = np.unique(self._actions.ex_date[paying], return_inverse=True)
                rates[paying] = self.grid.span.market.withholding.carried_to(country, days)[0][positions]
        return rates / 100

    def _refuse(self, book: Book, entry: int) -> NoReturn:
        """Go through one entry's actions one by one, to name what is wrong with it."""
        grid, column = self.grid, self.columns[entry]
        members = np.arange(self._firsts[entry], np.append(self._firsts, len(self._actions))[entry + 1])
        if self.gross[entry] >= 0 and np.isnan(self.tax[entry]) and book.prices[column] > 0:
            for action in self._actions.take(members[self._taxed[members]]):
                grid.span.market.withholding_rate(action.instrument, action.ex_date)
        price = float(book.prices[column])
        for action in self._actions.take(members):
            price = grid.pricing.effect(action, price, grid.dates[self.rows[entry] - 1]).ex_price
        raise CalculationError(
            f"The payouts of {grid.names[column]} on {grid.dates[self.rows[entry]]} take its price to 0"
        )
