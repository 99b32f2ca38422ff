"""The one reader behind every command, page and route that takes a file."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from administration.marketdata.kinds.base import Kind
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.readers import limits
from administration.marketdata.readers.canonical import read_canonical
from administration.marketdata.readers.containers import grids_of, members_of, stem_of
from administration.marketdata.readers.grid import Grid
from administration.marketdata.readers.layout import find_layout
from administration.marketdata.readers.options import Options
from administration.marketdata.readers.problems import BadDataError, Problem, UnreadableError
from administration.marketdata.readers.provenance import READER_VERSION, ReadingRecord
from administration.marketdata.readers.records import read_records
from administration.marketdata.readers.rules import breaches, repeats
from administration.marketdata.readers.series import LINE, read_series
from administration.marketdata.readers.sheet import Sheet
from administration.marketdata.readers.synonyms import OwnSynonyms, using

NO_OPTIONS = Options()


@dataclass(frozen=True, eq=False)
class Reading:
    kind: Kind
    file: str
    content: bytes
    table: pa.Table
    lines: Sequence[int] | np.ndarray  # of each row, in its file
    members: np.ndarray | None = None  # for an archive, the file of each row
    notes: list[str] = field(default_factory=list)  # how it was understood
    warnings: list[str] = field(default_factory=list)  # what was left out or assumed
    record: ReadingRecord = field(default_factory=lambda: ReadingRecord(reader_version=READER_VERSION))

    def problem(self, row: int, cause: str) -> Problem:
        return Problem(self.file if self.members is None else self.members[row], int(self.lines[row]), cause)


@contextmanager
def naming(file: str) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise BadDataError([Problem(file, error.line, error.cause)]) from None


def read(kind: Kind, content: bytes, file: str, options: Options = NO_OPTIONS, synonyms: str | None = None) -> Reading:
    """Return the file's rows in the canonical columns, or raise an error that lists every bad one.

    `synonyms` is a text that stands in for the installation's own file of synonyms.
    """
    with using(OwnSynonyms(synonyms)) as own:
        reading = _read_all(kind, content, file, options)
    record = ReadingRecord(reader_version=READER_VERSION, options=options.recorded(), synonyms=own.text_used)
    # A party's scores are stored without a load, whose event would hold the record.
    return replace(
        reading, record=record, table=reading.table if kind.name in KINDS else record.written_into(reading.table)
    )


def _read_all(kind: Kind, content: bytes, file: str, options: Options) -> Reading:
    with naming(file):
        limits.require_within(len(content), limits.FILE_BYTES, "bytes")
        if (members := members_of(content)) is None:
            return _read_file(kind, content, file, options)
    chosen = [member for member in members if stem_of(member.name) == kind.name]
    chosen = chosen or [member for member in members if stem_of(member.name) not in KINDS]
    if not chosen:
        raise BadDataError([Problem(file, None, f"the archive holds no {kind.name}")])
    parts, problems = [], list[Problem]()
    for member in chosen:
        try:
            with naming(name := f"{file}/{member.name}".rstrip("/")):
                parts.append(_read_file(kind, member.content(), name, options))
        except BadDataError as error:
            problems += error.problems
    if problems:
        raise BadDataError(problems)
    table = pa.concat_tables([part.table for part in parts], promote_options="default").unify_dictionaries()
    lines = np.concatenate([np.asarray(part.lines, dtype=np.int64) for part in parts])
    names = np.repeat(np.array([part.file for part in parts], dtype=object), [len(part.table) for part in parts])
    notes, warnings = (
        list(dict.fromkeys(text for part in parts for text in getattr(part, each))) for each in ("notes", "warnings")
    )
    return checked(
        Reading(kind, file, content, table, lines, names, [f"An archive of {len(parts)} files", *notes], warnings)
    )


def _read_file(kind: Kind, content: bytes, file: str, options: Options) -> Reading:
    affects_canonical = (
        options.instrument or options.column or options.percent or options.decimal == "comma" or options.encoding
    )
    table = None if affects_canonical else read_canonical(kind, content)
    if table is not None and next(breaches(kind, table), None) is None and not repeats(kind, table):
        return Reading(kind, file, content, table, range(2, len(table) + 2), notes=["Canonical CSV"])
    sheet, table = _read_sheet(kind, grids_of(content, options.encoding), options)
    with naming(file):
        limits.require_within(len(table), limits.ROWS, "values")
    reading = Reading(
        kind, file, content, _conformed(kind, table), table[LINE].to_numpy(), None, sheet.notes, sheet.warnings
    )
    return checked(reading, [Problem(file, line, cause) for line, cause in sheet.bad])


def _read_sheet(kind: Kind, grids: dict[str, Callable[[], Grid]], options: Options) -> tuple[Sheet, pa.Table]:
    """Of a workbook: the sheet that is asked for, the one named after the kind, or the only one that can be read."""
    if options.sheet and "" not in grids:
        if not (names := [name for name in grids if name.casefold() == options.sheet.casefold()]):
            raise UnreadableError(f"it has no sheet {options.sheet!r}; its sheets are {', '.join(grids)}")
    else:
        names = [name for name in grids if stem_of(name) == kind.name] or list(grids)
    layouts, errors = {}, []
    for name in names:
        try:
            layouts[name] = find_layout(kind, grids[name]())
        except UnreadableError as error:
            errors.append(error)
    if len(layouts) > 1:
        raise UnreadableError(f"the sheets {', '.join(layouts)} each hold a table; name one with --sheet")
    if not layouts:
        raise errors[0] if errors else UnreadableError("it has no visible sheet")
    sheet = Sheet(layouts.popitem()[1], options)
    return sheet, (read_series if kind.series else read_records)(kind, sheet)


def _conformed(kind: Kind, table: pa.Table) -> pa.Table:
    columns = {
        name: table[name].cast(column_type).combine_chunks()
        if name in table.column_names
        else pa.nulls(len(table), column_type)
        for name, column_type in kind.columns.items()
    }
    return pa.table(
        columns | {name: table[name] for name in table.column_names if name not in columns and name != LINE}
    )


def checked(reading: Reading, unread: Sequence[Problem] = ()) -> Reading:
    """Apply the kind's rules, and drop exact repeats. `unread` are cells that could not be read at all."""
    kind, table = reading.kind, reading.table
    keep = ~np.isin(reading.lines, [problem.line or 0 for problem in unread])
    found = [(row, cause) for row, cause in breaches(kind, table) if keep[row]]
    problems = [*unread, *(reading.problem(row, cause) for row, cause in found)]
    keep[[row for row, _ in found]] = False

    rows = np.flatnonzero(keep)
    repeated = np.array(repeats(kind, table.filter(keep)), dtype=np.intp).reshape(-1, 2)
    later, first = rows[repeated[:, 0]], rows[repeated[:, 1]]
    for row, earlier, again, before in zip(
        later, first, table.take(later).to_pylist(), table.take(first).to_pylist(), strict=True
    ):
        if again != before or kind.refuses_exact_repeats:
            problems.append(
                reading.problem(
                    row, f"repeats line {reading.lines[earlier]}{' with another value' if again != before else ''}"
                )
            )
    if problems:
        raise BadDataError(dict.fromkeys(problems))
    if not len(later):
        return reading
    keep[later] = False
    return replace(
        reading,
        table=table.filter(keep),
        lines=np.asarray(reading.lines)[keep],
        members=None if reading.members is None else reading.members[keep],
        warnings=[*reading.warnings, f"{len(later):,} rows that repeat an earlier one exactly were left out"],
    )
