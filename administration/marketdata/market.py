from collections.abc import Mapping, Sequence
from datetime import date

from administration.marketdata.arrays import to_actions, to_instruments
from administration.marketdata.calendars import calendar_known_at
from administration.marketdata.readers import kinds
from administration.marketdata.stored import LoadsKnown, StoredQuotes
from calculation.calendars import Calendar
from calculation.market.actions import Actions
from calculation.market.data import Instrument, MarketData
from calculation.market.quotes import Panel, Quotes


class LedgerMarket(MarketData):
    """Market data as known at one position, fetched as a calculation asks for it."""

    prices: StoredQuotes
    rates: StoredQuotes

    def __init__(self, position: int, index_levels: Quotes | None = None) -> None:
        self.loads = LoadsKnown(position)
        self.prices = StoredQuotes(self.loads, kinds.PRICES)
        self.rates = StoredQuotes(self.loads, kinds.RATES)
        self.fx = StoredQuotes(self.loads, kinds.FX)
        self.withholding = StoredQuotes(self.loads, kinds.WITHHOLDING)
        self.index_levels = index_levels or Panel.empty()
        self._calendars: dict[str, Calendar] = {}
        self._instruments: dict[str, Instrument] = {}
        self._looked_up: set[str] = set()

    def instruments(self, names: Sequence[str]) -> Mapping[str, Instrument]:
        if missing := set(names) - self._looked_up:
            self._instruments |= to_instruments(self.loads.records(kinds.INSTRUMENTS, missing))
            self._looked_up |= missing
        return {name: self._instruments[name] for name in names if name in self._instruments}

    def actions(self, instruments: Sequence[str], after: date, through: date) -> Actions:
        return to_actions(self.loads.records(kinds.ACTIONS, instruments, after, through))

    def single_calendar(self, code: str) -> Calendar:
        if code not in self._calendars:
            self._calendars[code], positions = calendar_known_at(code, self.loads.position)
            self.loads.used.update(positions)
        return self._calendars[code]
