"""The ledger as far as a pack holds it, in the form that a replay asks for. No row here is ever saved."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from cachetools import LRUCache

from administration.indices.events import IndexDefined, LevelsPublished
from administration.indices.models import DefinitionVersion, Run
from administration.indices.projections import level_rows, run_of
from administration.indices.runs.replay import History
from administration.ledger.errors import TamperingError
from administration.ledger.models import Event
from administration.ledger.payloads import payload_of
from administration.marketdata import events as data_events
from administration.marketdata.calendars import calendar_from
from administration.marketdata.kinds.base import Kind
from administration.marketdata.market import LedgerMarket
from administration.marketdata.models import CalendarStretch, Exclusion, Load
from administration.marketdata.projections import described
from administration.marketdata.stored import SORT_KEYS, Entry, LoadsKnown, decode
from calculation.arrays import as_days
from calculation.calendars import Calendar
from calculation.market.data import MarketData
from calculation.market.quotes import Panel
from calculation.state import State
from governance.evidence.archive import Archive

_MOST_CELLS = 10**9


class PackedHistory(History):
    def __init__(self, archive: Archive, events: Sequence[Event]) -> None:
        super().__init__()
        self.archive, self.runs, self.opened_on = archive, list[Run](), set[date]()
        self.exclusions, self.stretches = list[Exclusion](), list[CalendarStretch]()
        self.decoded: LRUCache = LRUCache(512 * 2**20, lambda rows: min(rows.nbytes, 2**28))
        loads, definitions, levels = dict[int, Load](), dict[int, DefinitionVersion](), defaultdict[str, list](list)
        for event in events:
            payload, position = payload_of(event), event.position
            if isinstance(payload, data_events.DataLoaded):
                loads[position] = described(payload, self.table(payload.table), position)
            elif isinstance(payload, data_events.LoadWithdrawn) and payload.load in loads:
                loads[payload.load].withdrawn_at = position
            elif isinstance(payload, data_events.ValueDisregarded):
                self.exclusions.append(
                    Exclusion(
                        position=position,
                        load_id=payload.load,
                        names=payload.names,
                        date=event.effective_date or date.min,
                    )
                )
            elif isinstance(payload, data_events.CalendarRecorded):
                self.stretches.append(CalendarStretch(position=position, **payload.model_dump()))
            elif isinstance(payload, IndexDefined):
                definitions[position] = DefinitionVersion(position=position, source=payload.source)
            elif isinstance(payload, LevelsPublished) and payload.index != archive.manifest.index:
                rows = level_rows(payload, self.table(payload.output))
                levels[payload.index] += [(row[0], position, float(row[2] or "nan")) for row in rows]
            elif isinstance(payload, LevelsPublished):
                if payload.definition not in definitions:
                    raise TamperingError(f"The definition of the run at position {position} is missing from the pack")
                self.runs.append(run := run_of(event, payload))
                run.definition_version = definitions[payload.definition]
        self.loads = {
            kind: _Loads([each for each in loads.values() if each.kind == kind])
            for kind in {each.kind for each in loads.values()}
        }
        columns = {name: list(zip(*sorted(rows), strict=True)) for name, rows in levels.items() if rows}
        self._arrays = {
            name: (as_days(days), np.array(runs), np.array(values)) for name, (days, runs, values) in columns.items()
        }

    def table(self, blob: str) -> pa.Table:
        file = pq.ParquetFile(pa.BufferReader(self.archive.read(f"blobs/{blob}")))
        if file.metadata.num_rows * file.metadata.num_columns > _MOST_CELLS:
            raise TamperingError(f"The pack is refused: blobs/{blob} would expand too far")
        return file.read()

    def find(self, digest: str) -> State | None:
        name = f"states/{digest}.json"
        if digest not in self.states and self.archive.manifest.members.get(name) == digest:
            self.keep([state := State.decode(self.archive.read(name))])
            self.opened_on.add(state.day)
        return super().find(digest)

    def run_before(self, run: Run) -> Run:
        assert run.opening_day is not None
        for at in reversed(range(bisect_left(self.runs, run.position, key=lambda each: each.position))):
            if (self.runs[at].opening_day or date.min) < run.opening_day:
                return self.runs[at]
        raise TamperingError("the state on which it opens is missing from the pack")

    def market_of(self, run: Run) -> MarketData:
        series = {}
        for name in self._arrays.keys() & run.definition.underlying_indices:
            days, positions, values = self._arrays[name]
            days, values = days[positions <= run.known_at], values[positions <= run.known_at]
            latest = np.append(days[1:] != days[:-1], True)[: len(days)]
            series[name] = days[latest], values[latest]
        return _PackedMarket(_PackedLoads(run.known_at, self), Panel.of_series(series))


class _Loads:
    """Those of one kind, with arrays by which a long history is searched quickly."""

    def __init__(self, loads: list[Load]) -> None:
        self.all, self.names = loads, [set(each.names) for each in loads]
        self.added = np.array([each.position for each in loads])
        self.withdrawn = np.array([each.withdrawn_at or np.inf for each in loads])
        self.first, self.last = (
            as_days([getattr(each, name) for each in loads]) for name in ("first_date", "last_date")
        )

    def standing(self, position: int) -> np.ndarray:
        return (self.added <= position) & (self.withdrawn > position)


class _PackedLoads(LoadsKnown):
    def __init__(self, position: int, pack: PackedHistory) -> None:
        super().__init__(position)
        self.pack = pack

    def names(self, kind: str) -> set[str]:
        loads = self.pack.loads.get(kind) or _Loads([])
        return set().union(*(loads.names[at] for at in np.flatnonzero(loads.standing(self.position))))

    def entries(
        self, kind: Kind, names: Collection[str] | None, after: date, through: date, order: str = "position"
    ) -> Iterator[Entry]:
        loads = self.pack.loads.get(kind.name) or _Loads([])
        wanted = loads.standing(self.position)
        if kind.date_column:
            wanted &= (loads.last > as_days(after)) & (loads.first <= as_days(through))
        found = (
            loads.all[at] for at in np.flatnonzero(wanted) if names is None or not loads.names[at].isdisjoint(names)
        )
        return iter(
            sorted((Entry(*(getattr(each, name) for name in Entry._fields)) for each in found), key=SORT_KEYS[order])
        )

    def _decoded(self, kind: Kind, names: list[str]) -> Iterator[Any]:
        for blob in names:
            if (kind.name, blob) not in self.pack.decoded:
                self.pack.decoded[kind.name, blob] = decode(kind, self.pack.table(blob))
            yield self.pack.decoded[kind.name, blob]

    def _exclusions(self) -> Iterable[Exclusion]:
        return (each for each in self.pack.exclusions if each.position <= self.position)


class _PackedMarket(LedgerMarket):
    loads: _PackedLoads

    def planned_calendar(self, code: str) -> Calendar:
        known = [
            each for each in self.loads.pack.stretches if each.code == code and each.position <= self.loads.position
        ]
        return calendar_from(sorted(known, key=lambda each: each.first), code, self.loads.position)[0]
