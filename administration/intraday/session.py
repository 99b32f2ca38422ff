"""The indices of one day, ready to be valued at any moment's ticks."""

from collections.abc import Collection, Set
from datetime import UTC, date, datetime
from typing import NamedTuple

import numpy as np

from administration.indices.events import LevelWithheld, StageChanged
from administration.indices.models import Index, Run
from administration.indices.runs.next_day import day_after
from administration.intraday.ticks import Latest
from administration.ledger.errors import HeldError
from administration.ledger.models import Event
from administration.marketdata.market import LedgerMarket
from administration.marketdata.stored import LoadsKnown
from calculation.arrays import ONE_DAY, as_days
from calculation.intraday import Columns, Spot, TradingDay, Value
from calculation.market.fx import pair_name
from calculation.market.quotes import Panel

_OVER_MIDNIGHT = 6 * 3600  # seconds for which a spot rate outlasts its date


class Opened(NamedTuple):
    trading: TradingDay
    known_at: int
    asked: Set[tuple[str, str]]


class IntradaySession:
    """The indices that trade on one day, each opened from its last close.

    They must all be opened at positions between which nothing that an opening reads has changed.
    """

    def __init__(self, day: date, known_at: int) -> None:
        self.day, self.columns, self.opened = day, Columns(), dict[str, Opened]()
        self.tried: dict[str, int] = {}  # for each index, the last run of it or below it when it was opened
        self.earliest_close = day  # on which any of them opened
        self._known = LoadsKnown(known_at)
        fx = LedgerMarket(self._known).fx
        fixings = {pair: quote for pair in sorted(fx.names()) if (quote := fx.latest(pair, day - ONE_DAY))}
        self._fixings = Panel.of_series(
            {pair: (as_days([on]), np.array([rate])) for pair, (on, rate) in fixings.items()}
        )

    def open(self, index_id: str, known_at: int) -> bool:
        """Open an index with those that it stands on. Return False if this is not the day after its last close."""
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
        trading = TradingDay(definition, opening, market, day, self.columns)
        self.opened[index_id] = Opened(trading, known_at, market.loads.asked)
        self.earliest_close = min(self.earliest_close, opening.day)
        return True

    def spot(self, latest: Latest, moment: datetime) -> Spot:
        trades = latest.trades.get(self.day.isoformat(), {})
        today, lately = moment.astimezone(UTC).date(), moment.timestamp() - _OVER_MIDNIGHT
        rates = {pair: tick for pair, tick in latest.rates.get(str(today - ONE_DAY), {}).items() if tick[0] > lately}
        rates |= latest.rates.get(str(today), {})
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

    def value(self, index_id: str, spot: Spot, values: dict[str, Value]) -> Value:
        """Return an index's level at one moment. `values` keeps that moment's levels, so each is worked out once."""
        if index_id not in values:
            trading = self.opened[index_id].trading
            for below in trading.underlyings:
                if below in self.opened:
                    self.value(below, spot, values)
            values[index_id] = trading.value(spot, values)
        return values[index_id]


def _reverse_of(pair: str) -> str:
    base, quote = pair.split("/")
    return pair_name(quote, base)
