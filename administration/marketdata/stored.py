"""The loaded data as known at one ledger position."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from heapq import merge
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.db.models import Max, Q, QuerySet

from administration.ledger import blobs
from administration.marketdata import decoding
from administration.marketdata.decoding import decode
from administration.marketdata.kinds.base import Kind
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.models import Exclusion, Load
from administration.marketdata.readers.columns import dates_of
from calculation.arrays import ONE_DAY, count_through

T = TypeVar("T")
BEFORE_ALL, AFTER_ALL = date(1, 1, 2), date(9999, 12, 30)
POSITION = "_position"
SORT_KEYS = {
    "position": lambda entry: entry.position,
    "first_date": lambda entry: (entry.first_date, entry.position),
    "-last_date": lambda entry: (date.max - entry.last_date, entry.position),
}
Proposed = Sequence[tuple[Load, pa.Table]]  # for a preview: loads that count as if they were stored
_FEW_NAMES, _FEW_DAYS = 20, timedelta(days=31)


class Entry(NamedTuple):
    position: int
    table: str
    first_date: date
    last_date: date
    source: str
    priority: int


@dataclass
class LoadsKnown:
    """Also notes what was asked for and which loads gave the answers: a run records both."""

    position: int
    proposed: Proposed = ()
    asked: set[tuple[str, str]] = field(default_factory=set)
    used: set[int] = field(default_factory=set)
    # To tell what one event changed: by position, events that do not count for the days through a date.
    undone: Mapping[int, date] = field(default_factory=dict)
    # What is known at a position never changes, so the indices of one batch share their answers.
    answers: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def again(self) -> "LoadsKnown":
        """The same data, with nothing noted yet."""
        unnoted = copy(self)
        unnoted.asked, unnoted.used = set(), set()
        return unnoted

    def at(self, position: int) -> "LoadsKnown":
        return self.once(("at", position), lambda: LoadsKnown(position)).again()

    def once(self, question: Hashable, answer: Callable[[], T]) -> T:
        if question not in self.answers:
            self.answers[question] = answer()
        return self.answers[question]

    def noted_once(self, question: Hashable, answer: Callable[["LoadsKnown"], T]) -> T:
        """For an answer that reads data: each asker notes all that it read."""
        result, notes = self.once(question, lambda: (answer(unnoted := self.again()), unnoted))
        self.asked |= notes.asked
        self.used |= notes.used
        return result

    def of(self, kind: str, names: Collection[str] | None = None) -> QuerySet[Load]:
        loads = Load.objects.filter(kind=kind, position__lte=self.position)
        loads = loads.exclude(Q(withdrawn_at__lte=self.position) & ~Q(withdrawn_at__in=list(self.undone)))
        return loads if names is None else loads.filter(names__overlap=list(names))

    def names(self, kind: str) -> set[str]:
        def listed() -> set[str]:
            stored = decoding.name_sets(self.of(kind).values_list("names_key").annotate(Max("position"))).values()
            return set().union(*stored, *(load.names for load, _ in self.proposed if load.kind == kind))

        return self.once(("names", kind), listed)

    def entries(
        self, kind: Kind, names: Collection[str] | None, after: date, through: date, order: str = "position"
    ) -> Iterator[Entry]:
        """The loads that may hold such rows. In an order by date they come lazily: the first few nearly always do."""
        self.asked.update((kind.name, name) for name in names or ())
        # Over a long time there are many more loads of other families than of this one.
        is_own = kind.by_family and through - after > _FEW_DAYS
        listed = self._listed(kind, None if names is None else tuple(names), is_own, after, through, order)
        stored = (entry for entry, held in listed if names is None or not held.isdisjoint(names))
        proposed = [
            Entry(*(getattr(load, name) for name in Entry._fields))
            for load, _ in self.proposed
            if load.kind == kind.name and (names is None or not set(names).isdisjoint(load.names))
        ]
        return merge(stored, sorted(proposed, key=SORT_KEYS[order]), key=SORT_KEYS[order]) if proposed else stored

    def rows(self, kind: Kind, entry: Entry) -> Any:
        """A table, or `QuoteRows` without the values that were disregarded."""
        return next(self.rows_of(kind, [entry]))

    def rows_of(self, kind: Kind, entries: Sequence[Entry]) -> Iterator[Any]:
        proposed, disregarded = self.once("proposed", self._proposed_rows), self.once("disregarded", self._disregarded)
        undone = {*self.undone, *self.once("restored", self._restored)} if self.undone else ()
        plain = [each.table for each in entries if each.position not in proposed and each.position not in undone]
        stored = self._decoded(kind, plain)
        for entry in entries:
            if entry.position in proposed:
                yield proposed[entry.position]
            else:
                rows = self._in_part(kind, entry) if entry.position in undone else next(stored)
                yield rows.without(disregarded[entry.position]) if entry.position in disregarded else rows

    def combined(self, question: Hashable, entries: Sequence[Entry], combine: Callable[[], T]) -> T:
        """What these loads give together, which outlives this position unless it is a supposition."""
        if self.proposed or self.undone:
            return combine()
        disregarded = self.once("disregarded", self._disregarded)
        left_out = tuple(
            (each.position, *disregarded[each.position]) for each in entries if each.position in disregarded
        )
        return decoding.combined((question, tuple(entries), left_out), combine)

    def versions(
        self, kind: Kind, names: Collection[str] | None, after: date, through: date, where: Any = None
    ) -> pa.Table:
        """Every row that was loaded, for a kind that is not quotes. `POSITION` says which load gave each."""
        return _about(kind, names, self._whole(kind, names, after, through, where, False))

    def records(
        self,
        kind: Kind,
        names: Collection[str] | None,
        after: date = BEFORE_ALL,
        through: date = AFTER_ALL,
        where: Any = None,
    ) -> pa.Table:
        """The `versions` that count, which are the latest. `where` may test only the kind's key."""
        if len(table := _about(kind, names, self._whole(kind, names, after, through, where, True))):
            self.used.update(np.unique(table[POSITION].to_numpy()).tolist())
        return table

    def last_snapshot(self, kind: Kind, family: str, day: date) -> pa.Table:
        """The rows of the last date on or before `day`."""
        found = BEFORE_ALL
        for entry in self.entries(kind, [family], BEFORE_ALL, day, "-last_date"):
            if entry.last_date <= found:
                break
            found = pc.max(_dated(kind, self.rows(kind, entry), found, day)["date"]).as_py() or found
        return self.records(kind, [family], found - ONE_DAY, found)

    def _whole(
        self, kind: Kind, names: Collection[str] | None, after: date, through: date, where: Any, only_latest: bool
    ) -> pa.Table:
        """Join the loads' rows. Above 20 instruments, take the whole table so that indices share the cache."""

        def joined() -> pa.Table:
            parts = [_dated(kind, rows, after, through) for rows in self.rows_of(kind, entries)]
            positions = np.repeat(np.array([each.position for each in entries], np.int64), list(map(len, parts)))
            table = pa.concat_tables([kind.schema.empty_table(), *parts], promote_options="default")
            table = table.append_column(POSITION, pa.array(positions))
            table = table if where is None else table.filter(where)
            return (_latest(kind, table) if only_latest else table).combine_chunks()

        self.asked.update((kind.name, name) for name in names or ())
        is_narrow = kind.by_family or (names is not None and len(names) <= _FEW_NAMES)
        entries = list(self.entries(kind, names if is_narrow else None, after, through))
        window = (after, through) if entries else None
        return self.combined((kind.name, window, str(where), only_latest), entries, joined)

    def _listed(
        self, kind: Kind, names: tuple[str, ...] | None, is_own: bool, after: date, through: date, order: str
    ) -> Iterator[tuple[Entry, frozenset[str]]]:
        """The loads of every name, which indices share, unless those of `names` alone are far fewer."""

        def page(having: tuple[str, ...] | None, rows: slice) -> list[tuple[Entry, frozenset[str]]]:
            loads = self.of(kind.name, having).order_by(order, "position").values_list(*Entry._fields, "names_key")
            found = list(
                (loads.filter(last_date__gt=after, first_date__lte=through) if kind.date_column else loads)[rows]
            )
            held = decoding.name_sets((row[-1], row[0]) for row in found)
            return [(Entry._make(row[:-1]), held[row[-1]]) for row in found]

        having, seen = names if is_own else None, set[int]()
        for first, end in [(0, None)] if order == "position" else [(0, 4), (4, 64), (0, None)]:
            having = names if seen and end is None else having
            found = self.once((kind.name, having, after, through, order, end), partial(page, having, slice(first, end)))
            yield from (each for each in found if each[0].position not in seen) if seen else found
            if end is None or len(found) < end - first:
                return
            seen.update(entry.position for entry, _ in found)

    def _decoded(self, kind: Kind, names: list[str]) -> Iterator[Any]:
        return decoding.decoded(kind, names)

    def _in_part(self, kind: Kind, entry: Entry) -> Any:
        restored = self.once("restored", self._restored)
        days = self.undone.get(entry.position, BEFORE_ALL), restored.get(entry.position, AFTER_ALL)
        table = _dated(kind, blobs.fetch_table(entry.table), *days)
        return decode(kind, table if kind.date_column or entry.position not in self.undone else table[:0])

    def _restored(self) -> dict[int, date]:
        withdrawn = Load.objects.filter(withdrawn_at__in=list(self.undone)).values_list("position", "withdrawn_at")
        return {position: self.undone[at or 0] for position, at in withdrawn}

    def _proposed_rows(self) -> dict[int, Any]:
        return {load.position: decode(KINDS[load.kind], table) for load, table in self.proposed}

    def _exclusions(self) -> Iterable[Exclusion]:
        return Exclusion.objects.filter(position__lte=self.position).exclude(position__in=list(self.undone))

    def _disregarded(self) -> dict[int, list[tuple[str, date]]]:
        values: dict[int, list[tuple[str, date]]] = defaultdict(list)
        for exclusion in self._exclusions():
            values[exclusion.load_id] += [(name, exclusion.date) for name in exclusion.names]
        return dict(values)


def _about(kind: Kind, names: Collection[str] | None, table: pa.Table) -> pa.Table:
    if names is None or kind.by_family or not len(table):
        return table
    return table.filter(pc.is_in(table[kind.name_columns[0]], pa.array(list(names), pa.string())))


def _latest(kind: Kind, table: pa.Table) -> pa.Table:
    if len(pc.unique(table[POSITION])) < 2:
        return table
    keys = table.select([*kind.key, POSITION]).to_pandas(date_as_object=False)
    latest = keys.groupby(list(kind.key), sort=False)[POSITION].transform("max")
    return table.filter(pa.array((keys[POSITION] == latest).to_numpy()))


def _dated(kind: Kind, table: pa.Table, after: date, through: date) -> pa.Table:
    if kind.date_column is None:
        return table
    days = dates_of(table, kind.date_column)
    return table[count_through(days, after) : count_through(days, through)]
