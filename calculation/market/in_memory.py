from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from calculation.arrays import as_days
from calculation.calendars import Calendar
from calculation.corporate_actions.table import EXITS
from calculation.errors import MissingDataError
from calculation.market.actions import Actions
from calculation.market.data import Instrument, MarketData
from calculation.market.quotes import Panel, Quotes
from calculation.market.snapshots import Snapshot


@dataclass(eq=False)
class MarketInMemory(MarketData):
    """Its weights, universes and extraordinary rebalances are sorted by date, and serve any family that asks."""

    calendars: Mapping[str, Calendar]
    prices: Quotes = field(default_factory=Panel.empty)
    rates: Quotes = field(default_factory=Panel.empty)
    fx: Quotes = field(default_factory=Panel.empty)
    withholding: Quotes = field(default_factory=Panel.empty)
    index_levels: Quotes = field(default_factory=Panel.empty)
    all_instruments: Mapping[str, Instrument] = field(default_factory=dict)
    all_actions: Actions = field(default_factory=Actions.of)
    all_weights: Sequence[Snapshot] = ()
    universes: Sequence[Snapshot] = ()
    all_rebalances: Sequence[tuple[date, date]] = ()
    closures: Sequence[tuple[date, str]] = ()
    more_quotes: Mapping[str, Quotes] = field(default_factory=dict)  # by kind, for kinds that have no field above

    def quotes(self, kind: str) -> Quotes:
        return super().quotes(kind) if hasattr(self, kind) else self.more_quotes.get(kind, Panel.empty())

    def instruments(self, names: Sequence[str]) -> Mapping[str, Instrument]:
        return {name: self.all_instruments[name] for name in names if name in self.all_instruments}

    def actions(self, instruments: Sequence[str], after: date, through: date) -> Actions:
        return self.all_actions.between(after, through).on(instruments)

    def exits(self, instruments: Sequence[str], through: date) -> dict[str, date]:
        return self._exits.between(date.min, through).on(instruments).first_dates()

    def weights(self, family: str, after: date, through: date) -> list[Snapshot]:
        return [snapshot for snapshot in self.all_weights if after < snapshot.day <= through]

    def universe(self, family: str, day: date) -> Snapshot | None:
        return next((snapshot for snapshot in reversed(self.universes) if snapshot.day <= day), None)

    def extraordinary_rebalances(self, family: str, after: date, through: date) -> list[tuple[date, date]]:
        return [days for days in self.all_rebalances if after < days[0] <= through]

    @cached_property
    def _exits(self) -> Actions:
        return self.all_actions.take(self.all_actions.of_type(EXITS))

    def single_calendar(self, code: str) -> Calendar:
        if code not in self.calendars:
            raise MissingDataError(f"There is no calendar {code}")
        closed = [day for day, exchange in self.closures if exchange == code]
        return self.calendars[code].closed_on(as_days(closed)) if closed else self.calendars[code]
