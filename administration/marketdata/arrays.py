"""Canonical tables as the arrays that the calculation reads."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from administration.marketdata.kinds.base import NUMBER, Kind
from administration.marketdata.readers.columns import coded_names, dates_of, numbers_of, texts_of
from calculation.arrays import ONE_DAY, Days, Floats, count_through
from calculation.market.actions import Actions
from calculation.market.data import Instrument
from calculation.market.quotes import Panel
from calculation.market.snapshots import Snapshot


def to_panel(kind: Kind, table: pa.Table) -> Panel:
    if not len(table):
        return Panel.empty()
    codes, names = coded_names(kind, table)
    numbered = table["date"].cast(pa.int32()).to_numpy()
    offsets = numbered - numbered.min()
    present = np.zeros(offsets.max() + 1, dtype=bool)
    present[offsets] = True
    values = np.full((np.count_nonzero(present), len(names)), np.nan)
    values[(np.cumsum(present) - 1)[offsets], codes] = numbers_of(table, str(kind.value_column))
    return Panel((np.flatnonzero(present) + numbered.min()).astype("datetime64[D]"), names, values)


def to_instruments(table: pa.Table) -> dict[str, Instrument]:
    columns = [texts_of(table, column).tolist() for column in Instrument._fields]
    return dict(zip(texts_of(table, "instrument").tolist(), map(Instrument, *columns), strict=True))


def in_force(table: pa.Table) -> pa.Table:
    return table.filter(table["status"].is_null())


def to_pairs(table: pa.Table, column: str) -> list[tuple[date, Any]]:
    """The date and one more column of each closure or extraordinary rebalance."""
    if not len(table):
        return []
    table = in_force(table).sort_by("date")
    return list(zip(table["date"].to_pylist(), table[column].to_pylist(), strict=True))


def to_snapshots(table: pa.Table) -> list[Snapshot]:
    """A column that is empty throughout a snapshot is left out of it, so that a rule that needs it stops the run."""
    if not len(table):
        return []
    table = table.sort_by("date")
    days, firsts = np.unique(dates_of(table, "date"), return_index=True)
    names = texts_of(table, "instrument")
    columns = {
        field.name: numbers_of(table, field.name) if field.type == NUMBER else texts_of(table, field.name)
        for field in table.schema
        if field.name not in ("date", "instrument") and not field.name.startswith("_")
    }
    snapshots = []
    for day, first, end in zip(days.tolist(), firsts, [*firsts[1:], len(table)], strict=False):
        given = [name for name in columns if name == "activities" or table[name][first:end].null_count < end - first]
        snapshots.append(Snapshot(day, names[first:end], {name: columns[name][first:end] for name in given}))
    return snapshots


def to_actions(table: pa.Table) -> Actions:
    table = in_force(table).sort_by("ex_date")
    return Actions(
        dates_of(table, "ex_date"),
        texts_of(table, "instrument"),
        texts_of(table, "type"),
        numbers_of(table, "amount"),
        texts_of(table, "currency"),
        numbers_of(table, "new"),
        numbers_of(table, "old"),
        numbers_of(table, "disadvantage"),
        texts_of(table, "other"),
    )


class _Dictionary:
    """An Arrow list of names, as a key."""

    def __init__(self, names: pa.Array) -> None:
        self.names = names

    def __hash__(self) -> int:
        return len(self.names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Dictionary) and self.names.equals(other.names)


@lru_cache(maxsize=16)
def _codes_in(dictionary: _Dictionary) -> dict[str, int]:
    """One day's file mostly has the same names as the last, and then shares this with it."""
    return {sys.intern(name): code for code, name in enumerate(dictionary.names.to_pylist())}


@dataclass(frozen=True, eq=False)
class QuoteRows:
    """One load of quotes, a row for each, sorted by date."""

    days: Days
    codes: np.ndarray
    values: Floats
    code_of: dict[str, int]

    @classmethod
    def of(cls, kind: Kind, table: pa.Table) -> "QuoteRows":
        days, values, column = (
            dates_of(table, "date"),
            numbers_of(table, str(kind.value_column)),
            table[kind.name_columns[0]],
        )
        if (
            len(kind.name_columns) == 1
            and column.num_chunks == 1
            and pa.types.is_dictionary(column.type)
            and len(table)
        ):
            chunk = column.chunk(0)
            return cls(days, chunk.indices.to_numpy(), values, _codes_in(_Dictionary(chunk.dictionary)))
        codes, names = coded_names(kind, table)
        return cls(days, codes, values, {name: code for code, name in enumerate(names)})

    @property
    def nbytes(self) -> int:
        return self.days.nbytes + self.codes.nbytes + self.values.nbytes + 20 * len(self.code_of)

    def without(self, values: Sequence[tuple[str, date]]) -> "QuoteRows":
        kept = np.ones(len(self.days), dtype=bool)
        for name, day in values:
            rows = slice(count_through(self.days, day - ONE_DAY), count_through(self.days, day))
            kept[rows] &= self.codes[rows] != self.code_of[name]
        return QuoteRows(self.days[kept], self.codes[kept], self.values[kept], self.code_of)

    def select(self, names: Sequence[str], after: date, through: date) -> tuple[Days, np.ndarray, Floats]:
        """The date, the position in `names` and the value of each row in the window."""
        return self.placed(self.columns_in(names), after, through)

    def columns_in(self, names: Sequence[str]) -> np.ndarray:
        """For each code, its position in `names`, or -1."""
        column_of = np.full(len(self.code_of) + 1, -1)
        column_of[[self.code_of.get(name, -1) for name in names]] = np.arange(len(names))
        return column_of

    def placed(self, column_of: np.ndarray, after: date, through: date) -> tuple[Days, np.ndarray, Floats]:
        rows = slice(count_through(self.days, after), count_through(self.days, through))
        columns = column_of[self.codes[rows]]
        wanted = slice(None) if columns.min(initial=0) >= 0 else columns >= 0
        return self.days[rows][wanted], columns[wanted], self.values[rows][wanted]
