"""The market data of one span, with a row for each day and a column for each stock that it might hold."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from calculation.arrays import Days, Flags, Floats, Positions
from calculation.corporate_actions.table import SPIN_OFFS
from calculation.market.actions import Actions
from calculation.market.fx import exchange_rates, missing_fx
from calculation.pricing import Pricing, unknown_instrument
from calculation.rounding import round_array
from calculation.span import Span


class Grid:
    def __init__(self, span: Span, pricing: Pricing, names: Iterable[str]) -> None:
        self.span, self.pricing = span, pricing
        self.dates: list[date] = span.days.tolist()
        # Sorted, so that stocks are summed in one order whichever others are in the grid.
        listed, self.actions = _with_children(span, sorted(set(names)))
        self.names = np.array(listed, dtype=object)
        self.column_of = {name: column for column, name in enumerate(listed)}
        self._every_column = np.arange(len(listed)).tobytes()
        self.action_rows: Positions = np.searchsorted(span.days, self.actions.ex_date)
        self.action_columns = self.columns(self.actions.instrument)

        self.listings = pricing.listings(listed)
        quoted_in = [listing.currency if listing else "" for listing in self.listings]
        self.currencies = sorted({*quoted_in, *self.actions.currency.tolist()} - {""})
        self.currency_codes = {currency: code for code, currency in enumerate([*self.currencies, ""])}
        self.currency_of = np.array([self.currency_codes[currency] for currency in quoted_in], dtype=np.intp)
        self.rates, self.rate_is_carried = self._rates()
        # A stock that is not held has no shares. Its missing rate must not turn the sum into NaN.
        self._rates_or_zero = np.nan_to_num(self.rates)
        is_steady = (self._rates_or_zero == self._rates_or_zero[0]).all()
        self._steady_fx = self._rates_or_zero[0].take(self.currency_of) if is_steady else None
        self._all_at_par = self._steady_fx is not None and bool((self._steady_fx == 1).all())
        self.closes, self.is_fresh = self._closes(listed)
        self.is_complete = np.asarray(self.is_fresh.all(axis=1))

    def columns(self, names: Iterable[str]) -> Positions:
        return np.fromiter(map(self.column_of.__getitem__, names), dtype=np.intp)

    def where(self, columns: Positions) -> Positions | slice:
        """Return the quickest index for these columns: a slice, if they are all of the grid's in their order."""
        return slice(None) if columns.tobytes() == self._every_column else columns

    def spread(self, columns: Positions, values: Floats) -> Floats:
        """Return the values in their columns, with zero in the others. The result may be `values` itself."""
        if columns.tobytes() == self._every_column:
            return values
        row = np.zeros(len(self.names))
        row[columns] = values
        return row

    def converted(self, prices: Floats, fx: Floats) -> Floats:
        """Return prices in the index's currency. Do not change the result, which may be `prices` itself."""
        return prices if self._all_at_par else prices * fx

    def fx(self, row: int) -> Floats:
        """Return each stock's FX rate on a day. Do not change the result, which other days may share."""
        return self._rates_or_zero[row].take(self.currency_of) if self._steady_fx is None else self._steady_fx

    def rate_into(self, currency: str, column: int, row: int) -> float:
        """Return the rate from `currency` into the currency of a stock. An empty currency is the stock's own."""
        code, own = self.currency_codes[currency], self.currency_of[column]
        if not currency or code == own:
            return 1.0
        if np.isnan(self.rates[row, code]):
            raise missing_fx(currency, self.span.definition.currency, self.dates[row], self.names[column])
        return float(self.rates[row, code] / self.rates[row, own])

    def require_convertible(self, columns: Positions, row: int) -> None:
        for column in columns[np.isnan(self.rates[row][self.currency_of[columns]])][:1]:
            if (listing := self.listings[column]) is None:
                raise unknown_instrument(self.names[column], self.dates[row])
            raise missing_fx(listing.currency, self.span.definition.currency, self.dates[row], self.names[column])

    def _rates(self) -> tuple[Floats, Flags]:
        span = self.span
        rates = np.full((len(span.days), len(self.currencies) + 1), np.nan)
        carried = np.zeros(rates.shape, dtype=bool)
        target, decimals = span.definition.currency, span.definition.rounding.fx
        for code, currency in enumerate(self.currencies):
            rates[:, code], dated = exchange_rates(span.market.fx, currency, target, span.days, decimals)
            carried[:, code] = dated < span.days
            if span.state and currency in span.state["fx"]:
                rates[span.days == span.days[0], code] = span.state["fx"][currency]
        return rates, carried

    def _closes(self, names: list[str]) -> tuple[Floats, Flags]:
        """Return each later day's last close since the day before, and whether that close is the day's own."""
        days = self.span.days
        window = self.span.market.prices.window(names, self.span.first, self.span.last)
        values = round_array(window.values, self.span.definition.rounding.prices)
        if np.array_equal(window.days, days[1:]):
            return values, ~np.isnan(values)
        closes = np.full((len(days) - 1, len(names)), np.nan)
        rows = np.searchsorted(days, window.days)
        own = window.days == days[rows]
        closes[rows[own] - 1] = values[own]
        is_fresh = ~np.isnan(closes)
        for source in np.flatnonzero(~own):
            row = rows[source]
            usable = ~np.isnan(values[source]) & ~is_fresh[row - 1]
            usable[self._going_ex(row, window.days[source : source + 1])] = False
            closes[row - 1, usable] = values[source, usable]
        return closes, is_fresh

    def _going_ex(self, row: int, after: Days) -> Positions:
        return self.action_columns[(self.action_rows == row) & (self.actions.ex_date > after)]


def _with_children(span: Span, names: list[str]) -> tuple[list[str], Actions]:
    """Return the stocks together with all that they spin off during the span, and the actions of them all."""
    while True:
        actions = span.market.actions(names, span.first, span.last)
        children = set(actions.other[actions.of_type(SPIN_OFFS)].tolist()).difference(names)
        if not children:
            return names, actions
        names = sorted([*names, *children])
