"""The careful path: cell by cell, keeping each row's line."""

import csv
import io
import re
from dataclasses import replace
from datetime import date

import pyarrow as pa

from administration.marketdata.readers.kinds import DATE, NUMBER, TEXT, Kind
from administration.marketdata.readers.problems import BadDataError, Problem


def read_delimited(kind: Kind, content: bytes, file: str) -> tuple[pa.Table, list[int], list[Problem]]:
    """The rows that could be read, their lines, and what is wrong with the others."""
    try:
        reader = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))
        records = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if any(row)]
    except (UnicodeDecodeError, csv.Error) as error:
        raise BadDataError([Problem(file, None, f"not a CSV file in UTF-8: {error}")]) from None
    header = [name.lower() for name in records[0][1]] if records else []
    if kind.takes_more_columns:
        kind = replace(kind, columns=kind.columns | {name: TEXT for name in header if name not in kind.columns})
    if not set(kind.required) <= set(header) <= set(kind.columns) or len(set(header)) < len(header):
        cause = f"the columns are {','.join(header)!r}; expected {','.join(kind.columns)}"
        raise BadDataError([Problem(file, 1, cause)])
    rows, lines, problems = [], [], []
    for line, cells in records[1:]:
        try:
            if len(cells) != len(header):
                raise ValueError(f"the row has {len(cells)} cells; expected {len(header)}")
            rows.append({name: _value(kind, name, cell) for name, cell in zip(header, cells, strict=True)})
            lines.append(line)
        except ValueError as error:
            problems.append(Problem(file, line, str(error)))
    return pa.Table.from_pylist(rows, schema=kind.schema), lines, problems


def _value(kind: Kind, column: str, cell: str) -> date | float | str | None:
    if not cell:
        return None
    if kind.columns[column] == NUMBER:
        if not re.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?", cell):
            raise ValueError(f"{column} is {cell!r}; expected a number")
        return float(cell)
    if kind.columns[column] == DATE:
        try:
            return date.fromisoformat(cell)
        except ValueError:
            raise ValueError(f"{column} is {cell!r}; expected a date such as 2024-01-31") from None
    return cell
