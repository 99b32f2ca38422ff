"""Loads as arrays, kept for the process. Every key is a hash of content, so nothing here can go out of date."""

import sys
from collections.abc import Callable, Hashable, Iterable, Iterator
from hashlib import sha256
from threading import Lock
from typing import Any, TypeVar

import pyarrow as pa
from cachetools import LRUCache

from administration.ledger import blobs
from administration.marketdata.arrays import QuoteRows
from administration.marketdata.kinds.base import Kind
from administration.marketdata.models import Load

T = TypeVar("T")
_BLOBS_AT_ONCE = 300


class _Kept:
    def __init__(self, size: int, size_of: Callable[[Any], int]) -> None:
        self._values: LRUCache = LRUCache(size, lambda value: min(size_of(value), size))
        self._lock = Lock()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            return self._values.get(key)

    def put(self, key: Hashable, value: T) -> T:
        with self._lock:
            self._values[key] = value
        return value

    def clear(self) -> None:
        with self._lock:
            self._values.clear()


_arrays = _Kept(512 * 2**20, lambda rows: rows.nbytes)
_name_sets = _Kept(2_000_000, lambda names: len(names) + 10)


def decode(kind: Kind, table: pa.Table) -> Any:
    return QuoteRows.of(kind, table) if kind.value_column else table


def decoded(kind: Kind, names: list[str]) -> Iterator[Any]:
    """Each of these blobs, in order. Those that are not kept are fetched many at a time."""
    for first in range(0, len(names), _BLOBS_AT_ONCE):
        found = {name: _arrays.get((kind.name, name)) for name in names[first : first + _BLOBS_AT_ONCE]}
        for name, table in blobs.fetch_tables([name for name, rows in found.items() if rows is None]):
            found[name] = _arrays.put((kind.name, name), decode(kind, table))
        yield from (found[name] for name in names[first : first + _BLOBS_AT_ONCE])


def combined(key: Hashable, combine: Callable[[], T]) -> T:
    """What many loads give together. `key` must name all that it is made from, by content."""
    return kept if (kept := _arrays.get(key)) is not None else _arrays.put(key, combine())


def key_of_names(names: Iterable[str]) -> str:
    return sha256("\0".join(names).encode()).hexdigest()[:32]


def name_sets(loads: Iterable[tuple[str, int]]) -> dict[str, frozenset[str]]:
    """For each key, given with a load that has it, its names. Daily files mostly share theirs."""
    positions = dict(loads)
    found = {key: _name_sets.get(key) for key in positions}
    if missing := [positions[key] for key, names in found.items() if names is None]:
        for key, names in Load.objects.filter(position__in=missing).values_list("names_key", "names"):
            found[key] = _name_sets.put(key, frozenset(map(sys.intern, names)))
    return found


def forget_everything() -> None:
    """For a benchmark that must start cold."""
    _arrays.clear()
    _name_sets.clear()
