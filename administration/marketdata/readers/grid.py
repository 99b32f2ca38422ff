"""Any file as rows and columns of text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import islice, zip_longest
from math import isnan

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from administration.marketdata.readers import limits

# Begins a cell that the file itself typed as a number, so that no locale applies to it.
TYPED = "\x01"
_ROWS_AT_ONCE = 50_000


@dataclass(eq=False)
class Grid:
    columns: list[pa.Array]  # trimmed; an empty cell is the empty text
    lines: np.ndarray
    widths: np.ndarray  # how many cells each row had
    notes: list[str] = field(default_factory=list)
    separator: str = ""

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self, start: int, stop: int) -> list[list[str]]:
        return [list(row) for row in zip(*(column[start:stop].to_pylist() for column in self.columns), strict=True)]

    def take(self, rows: np.ndarray) -> "Grid":
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows], widths=self.widths[rows])

    def filled(self) -> np.ndarray:
        """How many cells of each row hold something."""
        return sum((is_filled(column) for column in self.columns), np.zeros(len(self), dtype=int))

    @classmethod
    def of(cls, numbered_rows: Iterable[tuple[int, Sequence[str]]], notes: Sequence[str] = ()) -> "Grid":
        rows, chunks, lines, widths = iter(numbered_rows), [], list[int](), list[int]()
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            lines += [line for line, _ in batch]
            widths += [len(cells) for _, cells in batch]
            limits.require_shape(len(lines), max(widths[-len(batch) :]))
            columns = zip_longest(*(cells for _, cells in batch), fillvalue="")
            chunks.append((len(batch), [pc.utf8_trim_whitespace(pa.array(cells, pa.string())) for cells in columns]))
        limits.require_shape(len(lines), width := max(widths, default=0))
        joined = [
            pa.concat_arrays([columns[at] if at < len(columns) else pa.repeat("", count) for count, columns in chunks])
            for at in range(width)
        ]
        return cls(joined, np.array(lines, dtype=np.int64), np.array(widths, dtype=np.int64), list(notes))


def is_filled(column: pa.Array) -> np.ndarray:
    return pc.not_equal(column, "").to_numpy(zero_copy_only=False)


def cell_of(value: object) -> str:
    if isinstance(value, str):
        return value
    if value is None or (isinstance(value, float) and isnan(value)):
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return TYPED + repr(value).removesuffix(".0")
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) else value).isoformat()
    return str(value)


def shown(cell: str) -> str:
    return repr(cell.removeprefix(TYPED)[:60])
