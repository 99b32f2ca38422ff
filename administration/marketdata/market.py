from collections.abc import Mapping, Sequence
from copy import copy
from datetime import date
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from administration.marketdata.arrays import to_actions, to_instruments, to_pairs, to_snapshots
from administration.marketdata.calendars import calendar_known_at
from administration.marketdata.kinds.actions import ACTIONS
from administration.marketdata.kinds.closures import CLOSURES
from administration.marketdata.kinds.fx import FX
from administration.marketdata.kinds.instruments import INSTRUMENTS
from administration.marketdata.kinds.prices import PRICES
from administration.marketdata.kinds.rates import RATES
from administration.marketdata.kinds.rebalances import REBALANCES
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.kinds.universe import UNIVERSE
from administration.marketdata.kinds.weights import WEIGHTS
from administration.marketdata.kinds.withholding import WITHHOLDING
from administration.marketdata.stored import AFTER_ALL, BEFORE_ALL, POSITION, LoadsKnown, Proposed
from administration.marketdata.stored_quotes import StoredQuotes
from calculation.arrays import as_days
from calculation.calendars import Calendar
from calculation.corporate_actions.table import EXITS
from calculation.market.actions import Actions
from calculation.market.data import Instrument, MarketData
from calculation.market.quotes import Panel, Quotes
from calculation.market.snapshots import Snapshot


def rebalances_of(family: str) -> str:
    """A postponement is kept as a closure, with this in place of an exchange."""
    return f"REBALANCES OF {family.upper()}"


class _Listings(NamedTuple):
    listed: dict[str, Instrument]
    positions: dict[str, int]

    @classmethod
    def of(cls, table: pa.Table) -> "_Listings":
        positions = zip(table["instrument"].to_pylist(), table[POSITION].to_pylist(), strict=True)
        return cls(to_instruments(table), dict(positions))

    @property
    def nbytes(self) -> int:
        return 300 * len(self.listed)


class LedgerMarket(MarketData):
    """Market data as known at one position, fetched as a calculation asks for it."""

    prices: StoredQuotes
    rates: StoredQuotes

    def __init__(self, known: int | LoadsKnown, index_levels: Quotes | None = None, proposed: Proposed = ()) -> None:
        self.loads = LoadsKnown(known, proposed) if isinstance(known, int) else known
        self.prices = StoredQuotes(self.loads, PRICES)
        self.rates = StoredQuotes(self.loads, RATES)
        self.fx = StoredQuotes(self.loads, FX)
        self.withholding = StoredQuotes(self.loads, WITHHOLDING)
        self.index_levels = index_levels or Panel.empty()
        self._universes: dict[tuple[str, date], Snapshot | None] = {}

    def quotes(self, kind: str) -> Quotes:
        return super().quotes(kind) if hasattr(self, kind) else StoredQuotes(self.loads, KINDS[kind])

    def instruments(self, names: Sequence[str]) -> Mapping[str, Instrument]:
        listed, positions = self.loads.once("listings", self._listings)
        found = {name: listed[name] for name in names if name in listed}
        self.loads.asked.update((INSTRUMENTS.name, name) for name in names)
        self.loads.used.update(map(positions.__getitem__, found))
        return found

    def _listings(self) -> "_Listings":
        loads = self.loads.again()
        entries = list(loads.entries(INSTRUMENTS, None, BEFORE_ALL, AFTER_ALL))
        return loads.combined("listings", entries, lambda: _Listings.of(loads.records(INSTRUMENTS, None)))

    def actions(self, instruments: Sequence[str], after: date, through: date) -> Actions:
        return to_actions(self.loads.records(ACTIONS, instruments, after, through))

    def exits(self, instruments: Sequence[str], through: date) -> dict[str, date]:
        is_exit = pc.field("type").isin([kind.value for kind in EXITS])
        return to_actions(self.loads.records(ACTIONS, instruments, through=through, where=is_exit)).first_dates()

    def weights(self, family: str, after: date, through: date) -> list[Snapshot]:
        return to_snapshots(self.loads.records(WEIGHTS, [family], after, through))

    def universe(self, family: str, day: date) -> Snapshot | None:
        if (family, day) not in self._universes:
            found = to_snapshots(self.loads.last_snapshot(UNIVERSE, family, day))
            self._universes = {(family, day): found[0] if found else None}
        return self._universes[family, day]

    def extraordinary_rebalances(self, family: str, after: date, through: date) -> list[tuple[date, date]]:
        return to_pairs(self.loads.records(REBALANCES, [family], after, through), "rebalance_date")

    def postponed_days(self, family: str) -> list[date]:
        return [day for day, _ in to_pairs(self.loads.records(CLOSURES, [rebalances_of(family)]), "exchange")]

    def single_calendar(self, code: str) -> Calendar:
        def with_closures(loads: LoadsKnown) -> Calendar:
            (market := copy(self)).loads = loads
            closures = to_pairs(loads.records(CLOSURES, [code]), "exchange")
            return market.planned_calendar(code).closed_on(as_days([day for day, _ in closures]))

        return self.loads.noted_once(("calendar", code), with_closures)

    def planned_calendar(self, code: str) -> Calendar:
        calendar, positions = calendar_known_at(code, self.loads.position)
        self.loads.used.update(positions)
        return calendar
