"""Finding the table in a grid: its header, and what stands above and below it."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from administration.marketdata.kinds.base import Kind
from administration.marketdata.readers.dates import looks_like_date
from administration.marketdata.readers.grid import TYPED, Grid, shown
from administration.marketdata.readers.headers import Row, dates_across, find_header
from administration.marketdata.readers.numbers import NO_VALUE, looks_like_number
from administration.marketdata.readers.problems import UnreadableError
from administration.marketdata.readers.synonyms import vocabulary

_HEAD = _TAIL = 200


@dataclass(eq=False)
class Layout:
    header: list[Row]  # the row that names the columns, then those below it, last first, then those above it
    preamble: list[Row]
    body: Grid
    date_column: int | None
    notes: list[str]
    warnings: list[str]


def find_layout(kind: Kind, grid: Grid) -> Layout:
    head = grid.rows(0, _HEAD)
    if not any(map(any, head)):
        raise UnreadableError("it is empty")
    if kind.value_column and kind.series and (row := dates_across(head)) is not None:
        return find_layout(kind, _transposed(grid, row))
    top, main, start, date_column = find_header(kind, head)
    names = head[main] if main >= 0 else [""] * len(grid.columns)
    header = [names, *reversed(head[main + 1 : start]), *reversed(head[max(top, 0) : max(main, 0)])]

    end = _end_of_data(grid, start, date_column)
    kept = (grid.filled() > 0) & ~_is_aside(grid, names)
    footer = np.flatnonzero(kept[end:]) + end
    kept[:start] = kept[end:] = False

    notes = [f"The header is on line {grid.lines[main]}"] if main > 0 and grid.lines[main] > 0 else []
    if start > main + 1:
        notes.append(f"The header goes on to line {grid.lines[start - 1]}")
    warnings = [
        f"Left out as a footer, from line {grid.lines[row]}: {shown(next(filter(None, grid.rows(row, row + 1)[0])))}"
        for row in footer[:1]
    ]
    header = [[cell.removeprefix(TYPED) for cell in row] for row in header]
    return Layout(header, head[: max(main, 0)], grid.take(np.flatnonzero(kept)), date_column, notes, warnings)


def _is_aside(grid: Grid, header: Row) -> np.ndarray:
    """Comments, and the header again where two files were joined."""
    first = grid.columns[0]
    aside = pc.match_substring_regex(first, r"^(#( |$)|```)").to_numpy(zero_copy_only=False).copy()
    if header[0]:
        for row in np.flatnonzero(pc.equal(first, header[0]).to_numpy(zero_copy_only=False)).tolist():
            aside[row] |= grid.rows(row, row + 1)[0] == header
    return aside


def _end_of_data(grid: Grid, start: int, date_column: int | None) -> int:
    first = max(start, len(grid) - _TAIL)
    tail = grid.rows(first, len(grid))
    for number in range(len(tail) - 1, -1, -1):
        set_apart = not all(map(any, tail[max(number - 3, 0) : number]))
        if any(tail[number]) and not _is_footer(tail[number], date_column, set_apart):
            return first + number + 1
    return first


def _is_footer(row: Row, date_column: int | None, set_apart: bool) -> bool:
    """A row that might be data with a bad date is not, so that it is reported rather than lost."""
    label, *rest = (cell for cell in row if cell)
    values = [cell for cell in rest if cell.lower() not in NO_VALUE]
    if label.removeprefix(TYPED)[:1].isdigit() or (date_column is not None and looks_like_date(row[date_column])):
        return False
    if vocabulary().meaning(label) == "total":
        return date_column is not None or all(map(looks_like_number, values))
    if not (set_apart or " " in label or label.endswith(":")):
        return False
    if date_column is None:
        return not values
    return len(values) < 2 if set_apart else not any(map(looks_like_number, values))


def _transposed(grid: Grid, start: int) -> Grid:
    rows = [row for row in grid.rows(start, len(grid)) if any(row)]
    rows[0][0] = "date"
    return Grid.of(enumerate(zip(*rows, strict=True), 1), [*grid.notes, "Dates run across, so lines count columns"])
