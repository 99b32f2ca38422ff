"""The indices of one day, ready to be valued at any moment's ticks."""

from collections.abc import Collection, Iterable, Sequence, Set
from datetime import UTC, date, datetime, timedelta
from math import nan
from typing import NamedTuple

import numpy as np

from administration.indices.events import LevelWithheld, StageChanged
from administration.indices.models import Index, Run
from administration.indices.runs.next_day import day_after
from administration.intraday.doubted_quotes import DoubtedQuotes, without
from administration.intraday.ticks import Latest
from administration.ledger.errors import HeldError
from administration.ledger.models import Event
from administration.marketdata.market import LedgerMarket
from administration.marketdata.stored import LoadsKnown
from calculation.arrays import ONE_DAY, as_days
from calculation.intraday import Columns, Spot, TradingDay, Value
from calculation.market.fx import exchange_rates, pair_name
from calculation.market.quotes import Panel

_OVER_MIDNIGHT = 6 * 3600  # seconds for which a spot rate outlasts its date
_RECENT = timedelta(days=14)


class Opened(NamedTuple):
    trading: TradingDay
    known_at: int
    asked: Set[tuple[str, str]]


class IntradaySession:
    """The indices that trade on one day, each opened from its last close.

    They must all be opened at positions between which nothing that an opening reads has changed.
    """

    def __init__(self, day: date, known_at: int, doubted: Sequence[DoubtedQuotes] = ()) -> None:
        self.doubted = list(doubted)  # These count as if they had never been loaded.
        self.day, self.columns, self.opened = day, Columns(), dict[str, Opened]()
        self.tried: dict[str, int] = {}  # for each index, the last run of it or below it when it was opened
        self.earliest_close = day  # on which any of them opened
        self._known = LoadsKnown(known_at)
        self._market = without(LedgerMarket(self._known), self.doubted)
        self._reference_prices: tuple[Set[str], dict[str, float]] | None = None
        self._reference_rates: dict[str, float] = {}
        fx = self._market.fx
        fixings = {pair: quote for pair in sorted(fx.names()) if (quote := fx.latest(pair, day - ONE_DAY))}
        self._fixings = Panel.of_series(
            {pair: (as_days([on]), np.array([rate])) for pair, (on, rate) in fixings.items()}
        )

    def open(self, index_id: str, known_at: int) -> bool:
        """Open an index with those that it stands on. Return False if this is not the day after its last close."""
        self._reference_prices = None
        if (before := self.opened.pop(index_id, None)) and before.known_at == known_at:
            self.opened[index_id] = before
            return True
        stages = Event.objects.filter(subject=index_id, type=StageChanged.type_name, position__lte=known_at)
        if (stage := stages.order_by("position").last()) and stage.content["stage"] == Index.Stage.SUSPENDED:
            raise HeldError(f"{index_id} is suspended")
        withheld = Event.objects.filter(subject=index_id, type=LevelWithheld.type_name, effective_date=self.day)
        if withheld.filter(position__lte=known_at).exists():
            raise HeldError(f"The level of {index_id} is withheld")
        last = Run.objects.filter(index_id=index_id, position__lte=known_at).order_by("position").last()
        if last is None or last.ended or last.last_day >= self.day:
            return False
        definition, opening, market, day = day_after(index_id, last.last_day, self._known.at(known_at))
        if day < self.day:
            raise HeldError(f"The close of {index_id} on {day} is not published yet")
        if day > self.day:
            return False
        for below in definition.underlying_indices:
            self.open(below, known_at)
        trading = TradingDay(definition, opening, without(market, self.doubted), day, self.columns)
        self.opened[index_id] = Opened(trading, known_at, market.loads.asked)
        self.earliest_close = min(self.earliest_close, opening.day)
        return True

    def spot(self, latest: Latest, moment: datetime) -> Spot:
        trades = latest.trades.get(self.day.isoformat(), {})
        rates = {pair: latest.rates[day][pair] for day, pair in current_rates(latest, moment)}
        rates = {pair: tick for pair, tick in rates.items() if tick[0] >= rates.get(_reverse_of(pair), tick)[0]}
        return Spot(self.day, trades, rates, self._fixings, self.columns)

    def applies_any(self, index_id: str, actions: Collection[tuple[date, str]]) -> bool:
        """Say whether any of these actions applies at the open of an index, or of one that it stands on."""
        if (opened := self.opened.get(index_id)) is None:
            return False
        since = opened.trading.opening.day
        return any(since < day <= self.day and ("actions", name) in opened.asked for day, name in actions) or any(
            self.applies_any(below, actions) for below in opened.trading.underlyings
        )

    def with_dependants(self, names: set[str]) -> set[str]:
        """Return these indices, and every opened index that stands on one of them."""
        above = {name for name, opened in self.opened.items() if not names.isdisjoint(opened.trading.underlyings)}
        return names if above <= names else self.with_dependants(names | above)

    def reference_prices(self, stopped: Set[str]) -> dict[str, float]:
        """Return the opening price of each instrument that an index reads, or NaN where it has none.

        The indices in `stopped` opened on something in doubt, so their prices are not taken.
        """
        if self._reference_prices is None or self._reference_prices[0] != stopped:
            held, asked = dict[str, float](), set[tuple[str, str]]()
            for index_id in self.opened.keys() - stopped:
                asked |= self.opened[index_id].asked
            for index_id in sorted(self.opened.keys() - stopped):
                held |= self.opened[index_id].trading.reference_prices()
            others = self._last_closes(name for kind, name in asked if kind == "prices" and name not in held)
            self._reference_prices = stopped, others | held
        return self._reference_prices[1]

    def _last_closes(self, names: Iterable[str]) -> dict[str, float]:
        if not (listed := sorted(names)):
            return {}
        recent = self._market.prices.window(listed, self.day - _RECENT, self.day - ONE_DAY)
        return {name: quote.value if (quote := recent.latest(name, self.day)) else nan for name in listed}

    def reference_rate(self, pair: str) -> float:
        """Return what the last fixings give for a pair, directly or as a cross, or else NaN."""
        if pair not in self._reference_rates:
            base, quote = pair.split("/")
            rates, _ = exchange_rates(self._fixings, base, quote, as_days([self.day]), None)
            self._reference_rates[pair] = float(rates[0])
        return self._reference_rates[pair]

    def value(self, index_id: str, spot: Spot, values: dict[str, Value]) -> Value:
        """Return an index's level at one moment. `values` keeps that moment's levels, so each is worked out once."""
        if index_id not in values:
            trading = self.opened[index_id].trading
            for below in trading.underlyings:
                if below in self.opened:
                    self.value(below, spot, values)
            values[index_id] = trading.value(spot, values)
        return values[index_id]


def current_rates(latest: Latest, moment: datetime) -> list[tuple[str, str]]:
    """Return the day and the pair of each spot rate that still counts, with yesterday's before today's."""
    today, lately = moment.astimezone(UTC).date(), moment.timestamp() - _OVER_MIDNIGHT
    yesterday = str(today - ONE_DAY)
    late = [(yesterday, pair) for pair, tick in latest.rates.get(yesterday, {}).items() if tick[0] > lately]
    return late + [(str(today), pair) for pair in latest.rates.get(str(today), {})]


def _reverse_of(pair: str) -> str:
    base, quote = pair.split("/")
    return pair_name(quote, base)
