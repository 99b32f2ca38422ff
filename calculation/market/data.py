from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import date
from functools import reduce
from operator import and_
from typing import NamedTuple

from calculation.calendars import Calendar
from calculation.errors import MissingDataError
from calculation.market.actions import Actions
from calculation.market.quotes import Quotes
from calculation.market.snapshots import Snapshot


class Instrument(NamedTuple):
    """Texts that were not given are empty."""

    currency: str
    country: str = ""
    exchange: str = ""


class MarketData(ABC):
    """Everything that a calculation may read. It never changes: the same question always has the same answer."""

    prices: Quotes
    rates: Quotes  # per cent a year
    fx: Quotes  # named BASE/QUOTE
    withholding: Quotes  # per cent, by country
    index_levels: Quotes  # as published

    @abstractmethod
    def instruments(self, names: Sequence[str]) -> Mapping[str, Instrument]:
        """Those of `names` that are known."""

    @abstractmethod
    def actions(self, instruments: Sequence[str], after: date, through: date) -> Actions: ...

    @abstractmethod
    def exits(self, instruments: Sequence[str], through: date) -> dict[str, date]:
        """Those of `instruments` that have left the market, and when."""

    @abstractmethod
    def weights(self, family: str, after: date, through: date) -> list[Snapshot]: ...

    @abstractmethod
    def universe(self, family: str, day: date) -> Snapshot | None:
        """The last on or before `day`."""

    @abstractmethod
    def extraordinary_rebalances(self, family: str, after: date, through: date) -> list[tuple[date, date]]:
        """The fixing day and rebalance day of those fixed in that window."""

    @abstractmethod
    def single_calendar(self, code: str) -> Calendar: ...

    def currencies_of(self, names: Sequence[str], unlisted: str) -> list[str]:
        """Return each instrument's currency, or `unlisted` for one that is not known."""
        listings = self.instruments(names)
        return [listings[name].currency if name in listings else unlisted for name in names]

    def quotes(self, kind: str) -> Quotes:
        """Return the dated values of any kind of data file that has them, such as `prices`."""
        return getattr(self, kind)

    def postponed_days(self, family: str) -> list[date]:
        """Days on which, by a decision, the family's stocks are not rebalanced."""
        return []

    def calendar(self, codes: Sequence[str]) -> Calendar:
        """The days on which all of `codes` are open."""
        return reduce(and_, map(self.single_calendar, codes))

    def withholding_rate(self, instrument: str, ex_date: date) -> float:
        """The part of a dividend that the instrument's country keeps."""
        known = self.instruments([instrument]).get(instrument)
        if known is None or not known.country:
            raise MissingDataError(f"{instrument} has no country, so its dividend of {ex_date} cannot be taxed")
        rate = self.withholding.latest(known.country, ex_date)
        if rate is None:
            raise MissingDataError(
                f"No withholding tax rate for {known.country} on or before {ex_date}, for the dividend of {instrument}"
            )
        return rate.value / 100
