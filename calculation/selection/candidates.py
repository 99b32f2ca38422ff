"""What is known about each candidate on a Selection Day."""

from datetime import date
from functools import cached_property

import numpy as np

from calculation.arrays import Floats, Positions, Texts
from calculation.errors import CalculationError, MissingDataError
from calculation.market.data import Instrument
from calculation.market.snapshots import Snapshot
from calculation.pricing import Pricing, unknown_instrument

SIZE_COLUMNS = ("market_value", "free_float_market_value")


class Candidates:
    """The stocks that a selection chooses from. Only those still in the running need a price."""

    def __init__(self, pricing: Pricing, names: Texts | None, day: date) -> None:
        """Without `names`, the candidates are those of the latest universe."""
        self.pricing, self.day, self.engine_version = pricing, day, pricing.span.engine_version
        self.names = np.sort(self.universe.instruments) if names is None else names

    @cached_property
    def universe(self) -> Snapshot:
        family = self.pricing.span.definition.family_id
        if (snapshot := self.pricing.market.universe(family, self.day)) is None:
            raise MissingDataError(f"No universe for {family} on or before {self.day}")
        return snapshot

    def numbers(self, column: str, among: Positions) -> Floats:
        """Return a column's numbers for some of the candidates, with NaN where there is none."""
        if column == "close":
            return self._closes(among)
        if column == "market_value":
            return self.numbers("shares_outstanding", among) * self._closes(among)
        if column == "free_float_market_value":
            return self.numbers("market_value", among) * self.numbers("free_float", among)
        values = self._column(column, among)
        if values.dtype == object:
            values = np.array([self._number(column, *cell) for cell in zip(self.names[among], values, strict=True)])
        if column == "shares_outstanding" and self.engine_version > 1 and self.universe.day < self.day:
            # The count is that of the snapshot's date, but the price beside it is that of the Selection Day.
            values = values * self.pricing.share_ratios(self.names[among].tolist(), self.universe.day, self.day)
        return values

    def texts(self, column: str, among: Positions) -> list[str]:
        values = self._column(column, among).tolist()
        return [value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.15g}" for value in values]

    def _column(self, column: str, among: Positions) -> np.ndarray:
        if column in Instrument._fields:
            return np.array([getattr(listing, column) for listing in self._listings(among)], dtype=object)
        if column not in self.universe.columns:
            known = ", ".join(self.universe.columns)
            raise MissingDataError(f"The universe of {self.universe.day} has no column {column}; it has {known}")
        row_of = {name: row for row, name in enumerate(self.universe.instruments.tolist())}
        values = self.universe.columns[column]
        values = np.append(values, np.array(["" if values.dtype == object else np.nan], dtype=values.dtype))
        return values[[row_of.get(name, -1) for name in self.names[among].tolist()]]

    def _number(self, column: str, name: str, text: str) -> float:
        try:
            return float(text) if text else np.nan
        except ValueError:
            raise CalculationError(
                f"{column} of {name} in the universe of {self.universe.day} is {text!r}; expected a number"
            ) from None

    def _listings(self, among: Positions) -> list[Instrument]:
        names = self.names[among].tolist()
        listings = self.pricing.listings(names)
        if None in listings:
            raise unknown_instrument(names[listings.index(None)], self.day)
        return list(filter(None, listings))

    def _closes(self, among: Positions) -> Floats:
        """Return the closes of the Selection Day, in the index's currency."""
        names, home = self.names[among].tolist(), self.pricing.span.definition.currency
        currencies = [listing.currency for listing in self._listings(among)]
        examples = dict(zip(currencies, names, strict=True))
        rates = {currency: self.pricing.rate(currency, home, self.day, name) for currency, name in examples.items()}
        return self.pricing.prices(names, self.day) * np.array([rates[currency] for currency in currencies])
