"""Which of a file's first rows are its header."""

from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

from administration.marketdata.kinds.base import Kind
from administration.marketdata.readers.dates import looks_like_date
from administration.marketdata.readers.numbers import looks_like_number
from administration.marketdata.readers.problems import UnreadableError
from administration.marketdata.readers.synonyms import folded, vocabulary

Row = list[str]
_MOST_EXTRA_ROWS, _ROWS_SEARCHED, _COLUMNS_SEARCHED = 3, 60, 200
_NAME_ROLES = {"instrument", "pair", "base", "quote", "country", "alias", "exchange"}


class Header(NamedTuple):
    top: int
    main: int  # the row that names the columns; -1 if there is none
    start_of_data: int
    date_column: int | None


def find_header(kind: Kind, head: list[Row]) -> Header:
    main, date_column = _main_row(kind, [row[:_COLUMNS_SEARCHED] for row in head])
    top, start = main, main + 1
    if date_column is not None and main > 0 and _is(head[main][date_column], {"about"}):
        # A central bank's block of facts about each series: the row of codes names them, or else the first.
        while top > 0 and any(head[top - 1][date_column + 1 :]):
            top -= 1
        main = next((row for row in range(top, main) if _is(head[row][date_column], {"instrument"})), top)
        return Header(top, main, start, date_column)
    if date_column is not None and main >= 0:
        while start < min(main + 1 + _MOST_EXTRA_ROWS, len(head)) and _goes_on(head[start], head[main], date_column):
            start += 1
        while top > max(main - _MOST_EXTRA_ROWS, 0) and _stands_over(head[top - 1], head[main], date_column):
            top -= 1
    return Header(top, main, start, date_column)


def dates_across(head: list[Row]) -> int | None:
    """The row of a table that has its dates as columns."""
    for number, (row, below) in enumerate(pairwise(head[:21])):
        if looks_like_date(row[0]):
            return None
        cells = [cell for cell in row[1:] if cell]
        if len(cells) > 1 and all(map(looks_like_date, cells)) and (not row[0] or _is(row[0], {"instrument", "date"})):
            return number if any(map(looks_like_number, below[1:])) else None
    return None


def _is(label: str, roles: Collection[str]) -> bool:
    return label.lower() in roles or any(role in roles for role in vocabulary().roles(label))


def _main_row(kind: Kind, head: list[Row]) -> tuple[int, int | None]:
    """The row that names a date and most other columns. Failing that, the one above the first date."""
    candidates = [number for number, row in enumerate(head[:_ROWS_SEARCHED]) if not any(map(looks_like_date, row[:20]))]

    def known_names(number: int) -> int:
        return sum(bool(vocabulary().roles(cell)) or folded(cell) in map(folded, kind.columns) for cell in head[number])

    if dated := {number: column for number in candidates if (column := _date_column(kind, head[number])) is not None}:
        main = max(dated, key=known_names)
        return main, dated[main]
    first_date = _first_dates(head) if kind.series else None
    main = max(candidates, key=known_names, default=0)
    if known_names(main) >= 2 and any(_is(cell, _NAME_ROLES) for cell in head[main]):
        unnamed_dates = first_date and first_date[0] == main + 1 and not vocabulary().roles(head[main][first_date[1]])
        return main, first_date[1] if first_date and unnamed_dates else None
    if first_date:
        return next((row for row in range(first_date[0] - 1, -1, -1) if any(head[row])), -1), first_date[1]
    raise UnreadableError(f"no row names the columns of {kind.name}; expected names such as {','.join(kind.required)}")


def _date_column(kind: Kind, row: Row) -> int | None:
    for role in (kind.date_column, "date") if kind.date_column else ():
        if named := [
            (found.rank, column) for column, cell in enumerate(row) if (found := vocabulary().match(cell, role))
        ]:
            return min(named)[1]
    return None


def _first_dates(head: list[Row]) -> tuple[int, int] | None:
    """The row and column at which the longest run of dates begins, if it is most of what follows."""
    rows = [(number, row) for number, row in enumerate(head) if any(row)]
    longest, found = 0, None
    for column in range(min(len(head[0]), 20)):
        length = 0
        for place, (_, row) in enumerate(rows):
            length = length + 1 if looks_like_date(row[column]) else 0
            start = place - length + 1
            if length > longest and 2 * length >= len(rows) - start:
                longest, found = length, (rows[start][0], column)
    return found


def _goes_on(row: Row, main: Row, date_column: int) -> bool:
    """A further row of the header, such as tickers or units, as opposed to a row of data that lacks its date."""
    if not any(row) or any(looks_like_number(cell) or looks_like_date(cell) for cell in row):
        return False
    if label := row[date_column].strip("()[] ").lower():
        return bool(vocabulary().roles(label)) or set(label) <= set("ymdtja-/.: ") or label.startswith("unit")
    return not any(cell[:1].isalnum() and _is(name, _NAME_ROLES) for cell, name in zip(row, main, strict=True))


def _stands_over(row: Row, main: Row, date_column: int) -> bool:
    """A row of tickers or fields above the header, as opposed to a title or a note."""
    corner = row[date_column]
    has_labels = any(cell for column, cell in enumerate(row) if column != date_column)
    has_own_dates = main.count(main[date_column]) > 1
    return has_labels and (has_own_dates or corner in ("", "Attributes") or _is(corner, {"instrument", "close"}))
