"""The loaded data as known at one ledger position. Where loads overlap, the later one counts."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from cachetools import LRUCache, cached
from django.db.models import F, Func, QuerySet

from administration.ledger import blobs
from administration.marketdata.arrays import QuoteRows
from administration.marketdata.models import Load
from administration.marketdata.readers.columns import dates_of
from administration.marketdata.readers.kinds import KINDS, Kind
from calculation.arrays import ONE_DAY, as_days, count_through, date_at
from calculation.market.quotes import Panel, Quote, Quotes

BEFORE_ALL, AFTER_ALL = date(1, 1, 2), date(9999, 12, 30)
POSITION = "_position"


class Entry(NamedTuple):
    position: int
    table: str
    first_date: date
    last_date: date


@cached(LRUCache(maxsize=512 * 2**20, getsizeof=lambda decoded: decoded.nbytes), lock=Lock())
def _decoded(kind: str, blob: str) -> Any:
    table = blobs.fetch_table(blob)
    return QuoteRows.of(KINDS[kind], table) if KINDS[kind].value_column else table


@dataclass
class LoadsKnown:
    """Also notes what was asked for and which loads gave the answers: a run records both."""

    position: int
    asked: set[tuple[str, str]] = field(default_factory=set)
    used: set[int] = field(default_factory=set)

    def of(self, kind: str, names: Collection[str] | None = None) -> QuerySet[Load]:
        loads = Load.objects.filter(kind=kind, position__lte=self.position)
        return loads if names is None else loads.filter(names__overlap=list(names))

    def entries(self, kind: Kind, names: Collection[str] | None, after: date, through: date) -> QuerySet[Load]:
        self.asked.update((kind.name, name) for name in names or ())
        loads = self.of(kind.name, names)
        return loads.filter(last_date__gt=after, first_date__lte=through) if kind.date_column else loads

    def versions(
        self, kind: Kind, names: Collection[str] | None, after: date, through: date, where: Any = None
    ) -> pa.Table:
        """Every row that was ever loaded, for a kind that is not quotes. `POSITION` says which load gave each."""
        wanted = pc.scalar(True) if where is None else where
        if names is not None and not kind.by_family:
            wanted &= pc.field(kind.name_columns[0]).isin(pa.array(list(names), pa.string()))
        parts = []
        for entry in _listed(self.entries(kind, names, after, through).order_by("position")):
            rows = _dated(kind, _decoded(kind.name, entry.table), after, through).filter(wanted)
            parts.append(rows.append_column(POSITION, pa.array(np.full(len(rows), entry.position))))
        empty = kind.schema.append(pa.field(POSITION, pa.int64())).empty_table()
        return pa.concat_tables([empty, *parts], promote_options="default")

    def records(
        self,
        kind: Kind,
        names: Collection[str] | None,
        after: date = BEFORE_ALL,
        through: date = AFTER_ALL,
        where: Any = None,
    ) -> pa.Table:
        """The `versions` that count. `where` may test only the kind's key."""
        table = self.versions(kind, names, after, through, where)
        if len(pc.unique(table[POSITION])) > 1:
            keys = table.select([*kind.key, POSITION]).to_pandas(date_as_object=False)
            latest = keys.groupby(list(kind.key), sort=False)[POSITION].transform("max")
            table = table.filter(pa.array((keys[POSITION] == latest).to_numpy()))
        self.used.update(pc.unique(table[POSITION]).to_pylist())
        return table

    def last_snapshot(self, kind: Kind, family: str, day: date) -> pa.Table:
        """The rows of the last date on or before `day`."""
        found = BEFORE_ALL
        for entry in _lazily(self.entries(kind, [family], BEFORE_ALL, day).order_by("-last_date", "position")):
            if entry.last_date <= found:
                break
            found = pc.max(_dated(kind, _decoded(kind.name, entry.table), found, day)["date"]).as_py() or found
        return self.records(kind, [family], found - ONE_DAY, found)


def _dated(kind: Kind, table: pa.Table, after: date, through: date) -> pa.Table:
    if kind.date_column is None:
        return table
    days = dates_of(table, kind.date_column)
    return table[count_through(days, after) : count_through(days, through)]


def _listed(loads: QuerySet[Load]) -> Iterator[Entry]:
    return map(Entry._make, loads.values_list(*Entry._fields))


def _lazily(loads: QuerySet[Load]) -> Iterator[Entry]:
    """The answer is nearly always in the first few of what may be thousands."""
    start, count = 0, 4
    while batch := list(_listed(loads[start : start + count])):
        yield from batch
        start, count = start + count, count * 4


class StoredQuotes(Quotes):
    def __init__(self, loads: LoadsKnown, kind: Kind) -> None:
        self.loads, self.kind = loads, kind
        self._names: set[str] | None = None

    def names(self) -> Collection[str]:
        if self._names is None:
            self.loads.asked.add((self.kind.name, "*"))
            listed = self.loads.of(self.kind.name).annotate(name=Func(F("names"), function="unnest"))
            self._names = set(listed.values_list("name", flat=True).distinct())
        return self._names

    def window(self, names: Sequence[str], after: date, through: date) -> Panel:
        panel, origins = self.window_with_origins(names, after, through)
        self.loads.used.update(np.flatnonzero(np.bincount(origins.ravel(), minlength=1)).tolist())
        self.loads.used.discard(0)
        return panel

    def window_with_origins(self, names: Sequence[str], after: date, through: date) -> tuple[Panel, np.ndarray]:
        """The window, and for each value the position of its load."""
        entries = list(_listed(self.loads.entries(self.kind, names, after, through).order_by("position")))
        parts = [self._rows(entry).select(names, after, through) for entry in entries]
        days = np.unique(np.concatenate([as_days([]), *(np.unique(part[0]) for part in parts)]))
        values, origins = np.full((len(days), len(names)), np.nan), np.zeros((len(days), len(names)), dtype=np.int64)
        for entry, (dated, columns, quoted) in zip(entries, parts, strict=True):
            rows = np.searchsorted(days, dated)
            values[rows, columns], origins[rows, columns] = quoted, entry.position
        return Panel(days, names, values), origins

    def latest(self, name: str, day: date) -> Quote | None:
        found: date | None = None
        for entry in _lazily(self.loads.entries(self.kind, [name], BEFORE_ALL, day).order_by("-last_date", "position")):
            if found and entry.last_date <= found:
                break
            days = self._rows(entry).select([name], found or BEFORE_ALL, day)[0]
            found = date_at(days, -1) if len(days) else found
        return Quote(found, float(self.window([name], found - ONE_DAY, found).values[0, 0])) if found else None

    def first_day(self, name: str) -> date | None:
        found: date | None = None
        everything = self.loads.entries(self.kind, [name], BEFORE_ALL, AFTER_ALL)
        for entry in _lazily(everything.order_by("first_date", "position")):
            if found and entry.first_date >= found:
                break
            days = self._rows(entry).select([name], BEFORE_ALL, found or AFTER_ALL)[0]
            found = date_at(days, 0) if len(days) else found
        return found

    def last_quote(self, names: Sequence[str]) -> tuple[date, str] | None:
        """The last date on which any of `names` is quoted, and one that is."""
        found: tuple[date, str] | None = None
        for entry in _lazily(self.loads.of(self.kind.name, names).order_by("-last_date", "position")):
            if found and entry.last_date <= found[0]:
                break
            days, columns, _ = self._rows(entry).select(names, found[0] if found else BEFORE_ALL, AFTER_ALL)
            found = (date_at(days, -1), names[columns[-1]]) if len(days) else found
        return found

    def _rows(self, entry: Entry) -> QuoteRows:
        return _decoded(self.kind.name, entry.table)
