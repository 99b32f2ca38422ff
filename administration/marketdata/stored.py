"""The loaded data as known at one ledger position."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from heapq import merge
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from cachetools import LRUCache, cached
from django.db.models import F, Func, Q, QuerySet

from administration.ledger import blobs
from administration.marketdata.arrays import QuoteRows
from administration.marketdata.models import Exclusion, Load
from administration.marketdata.readers.columns import dates_of
from administration.marketdata.readers.kinds import KINDS, Kind
from calculation.arrays import ONE_DAY, count_through

BEFORE_ALL, AFTER_ALL = date(1, 1, 2), date(9999, 12, 30)
POSITION = "_position"
SORT_KEYS = {
    "position": lambda entry: entry.position,
    "first_date": lambda entry: (entry.first_date, entry.position),
    "-last_date": lambda entry: (date.max - entry.last_date, entry.position),
}
Proposed = Sequence[tuple[Load, pa.Table]]  # for a preview: loads that count as if they were stored


class Entry(NamedTuple):
    position: int
    table: str
    first_date: date
    last_date: date
    source: str
    priority: int


def decode(kind: Kind, table: pa.Table) -> Any:
    return QuoteRows.of(kind, table) if kind.value_column else table


@cached(LRUCache(maxsize=512 * 2**20, getsizeof=lambda decoded: decoded.nbytes), lock=Lock())
def _decoded(kind: str, blob: str) -> Any:
    return decode(KINDS[kind], blobs.fetch_table(blob))


@dataclass
class LoadsKnown:
    """Also notes what was asked for and which loads gave the answers: a run records both."""

    position: int
    proposed: Proposed = ()
    asked: set[tuple[str, str]] = field(default_factory=set)
    used: set[int] = field(default_factory=set)
    # To tell what one event changed: by position, events that do not count for the days through a date.
    undone: Mapping[int, date] = field(default_factory=dict)

    def again(self) -> "LoadsKnown":
        """The same data, with nothing noted yet."""
        return replace(self, asked=set(), used=set())

    def of(self, kind: str, names: Collection[str] | None = None) -> QuerySet[Load]:
        loads = Load.objects.filter(kind=kind, position__lte=self.position)
        loads = loads.exclude(Q(withdrawn_at__lte=self.position) & ~Q(withdrawn_at__in=list(self.undone)))
        return loads if names is None else loads.filter(names__overlap=list(names))

    def names(self, kind: str) -> set[str]:
        listed = self.of(kind).annotate(name=Func(F("names"), function="unnest")).values_list("name", flat=True)
        return {*listed.distinct(), *(name for load, _ in self.proposed if load.kind == kind for name in load.names)}

    def entries(
        self, kind: Kind, names: Collection[str] | None, after: date, through: date, order: str = "position"
    ) -> Iterator[Entry]:
        """The loads that may hold such rows. In an order by date they come lazily: the first few nearly always do."""
        self.asked.update((kind.name, name) for name in names or ())
        loads = self.of(kind.name, names).order_by(order, "position").values_list(*Entry._fields)
        loads = loads.filter(last_date__gt=after, first_date__lte=through) if kind.date_column else loads
        proposed = [
            Entry(*(getattr(load, name) for name in Entry._fields))
            for load, _ in self.proposed
            if load.kind == kind.name and (names is None or not set(names).isdisjoint(load.names))
        ]
        stored = map(Entry._make, loads if order == "position" else _in_growing_batches(loads))
        return merge(stored, sorted(proposed, key=SORT_KEYS[order]), key=SORT_KEYS[order])

    def rows(self, kind: Kind, entry: Entry) -> Any:
        """A table, or `QuoteRows` without the values that were disregarded."""
        if entry.position in self._proposed_rows:
            return self._proposed_rows[entry.position]
        if self.undone and (entry.position in self.undone or entry.position in self._restored):
            days = self.undone.get(entry.position, BEFORE_ALL), self._restored.get(entry.position, AFTER_ALL)
            table = _dated(kind, blobs.fetch_table(entry.table), *days)
            rows = decode(kind, table if kind.date_column or entry.position not in self.undone else table[:0])
        else:
            rows = self._decoded(kind, entry.table)
        return rows.without(self._disregarded[entry.position]) if entry.position in self._disregarded else rows

    def versions(
        self, kind: Kind, names: Collection[str] | None, after: date, through: date, where: Any = None
    ) -> pa.Table:
        """Every row that was loaded, for a kind that is not quotes. `POSITION` says which load gave each."""
        wanted = pc.scalar(True) if where is None else where
        if names is not None and not kind.by_family:
            wanted &= pc.field(kind.name_columns[0]).isin(pa.array(list(names), pa.string()))
        parts = []
        for entry in self.entries(kind, names, after, through):
            rows = _dated(kind, self.rows(kind, entry), after, through).filter(wanted)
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
        """The `versions` that count, which are the latest. `where` may test only the kind's key."""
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
        for entry in self.entries(kind, [family], BEFORE_ALL, day, "-last_date"):
            if entry.last_date <= found:
                break
            found = pc.max(_dated(kind, self.rows(kind, entry), found, day)["date"]).as_py() or found
        return self.records(kind, [family], found - ONE_DAY, found)

    def _decoded(self, kind: Kind, blob: str) -> Any:
        return _decoded(kind.name, blob)

    @cached_property
    def _restored(self) -> dict[int, date]:
        withdrawn = Load.objects.filter(withdrawn_at__in=list(self.undone)).values_list("position", "withdrawn_at")
        return {position: self.undone[at or 0] for position, at in withdrawn}

    @cached_property
    def _proposed_rows(self) -> dict[int, Any]:
        return {load.position: decode(KINDS[load.kind], table) for load, table in self.proposed}

    def _exclusions(self) -> Iterable[Exclusion]:
        return Exclusion.objects.filter(position__lte=self.position).exclude(position__in=list(self.undone))

    @cached_property
    def _disregarded(self) -> dict[int, list[tuple[str, date]]]:
        values: dict[int, list[tuple[str, date]]] = defaultdict(list)
        for exclusion in self._exclusions():
            values[exclusion.load_id] += [(name, exclusion.date) for name in exclusion.names]
        return dict(values)


def _dated(kind: Kind, table: pa.Table, after: date, through: date) -> pa.Table:
    if kind.date_column is None:
        return table
    days = dates_of(table, kind.date_column)
    return table[count_through(days, after) : count_through(days, through)]


def _in_growing_batches(rows: Any) -> Iterator[tuple]:
    start, count = 0, 4
    while batch := list(rows[start : start + count]):
        yield from batch
        start, count = start + count, count * 4
