"""The one reader behind every command, page and route that takes a file."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from administration.marketdata.readers.canonical import read_canonical
from administration.marketdata.readers.delimited import read_delimited
from administration.marketdata.readers.kinds import Kind
from administration.marketdata.readers.problems import BadDataError, Problem
from administration.marketdata.readers.rules import breaches, repeats


@dataclass(frozen=True, eq=False)
class Reading:
    kind: Kind
    file: str
    content: bytes
    table: pa.Table
    lines: Sequence[int]  # of each row, in the file
    notes: list[str] = field(default_factory=list)

    def problem(self, row: int, cause: str) -> Problem:
        return Problem(self.file, self.lines[row], cause)


def read(kind: Kind, content: bytes, file: str) -> Reading:
    """The file's rows in the canonical columns, or an error that lists every bad one."""
    table = read_canonical(kind, content)
    if table is not None and next(breaches(kind, table), None) is None and not repeats(kind, table):
        return Reading(kind, file, content, table, range(2, len(table) + 2))
    table, lines, problems = read_delimited(kind, content, file)
    return _checked(Reading(kind, file, content, table, lines), problems)


def _checked(reading: Reading, problems: list[Problem]) -> Reading:
    kind, table, notes = reading.kind, reading.table, list(reading.notes)
    keep = np.ones(len(table), dtype=bool)
    if kind.value_column and table[kind.value_column].null_count:
        keep = table[kind.value_column].is_valid().to_numpy().copy()
        notes.append(f"{np.count_nonzero(~keep)} rows with no value were left out")
    found = [(row, cause) for row, cause in breaches(kind, table) if keep[row]]
    problems += [reading.problem(row, cause) for row, cause in found]
    keep[[row for row, _ in found]] = False

    rows = np.flatnonzero(keep)
    repeated = [(int(rows[row]), int(rows[first])) for row, first in repeats(kind, table.take(rows))]
    for row, first in repeated:
        keep[row] = False
        if table.slice(row, 1).to_pylist() != table.slice(first, 1).to_pylist():
            problems.append(reading.problem(row, f"repeats line {reading.lines[first]} with another value"))
    if problems:
        raise BadDataError(problems)
    if repeated:
        notes.append(f"{len(repeated)} rows that repeat an earlier one exactly were left out")
    lines = np.asarray(reading.lines, dtype=np.int64)[keep].tolist()
    return Reading(kind, reading.file, reading.content, table.filter(keep), lines, notes)
