"""JSON as a grid: records, JSON lines, columns, a table keyed by date, or any of those inside an envelope."""

import json
from collections.abc import Iterator
from typing import Any

from administration.marketdata.readers.dates import looks_like_date
from administration.marketdata.readers.grid import TYPED, Grid, cell_of
from administration.marketdata.readers.problems import UnreadableError

_COLUMN_LISTS = ("columns", "column_names")


def json_grid(text: str) -> Grid:
    try:
        preamble, rows = _table_in(_parsed(text))
    except RecursionError:
        raise UnreadableError("its JSON is nested too deeply") from None
    # A row's line is its number among the records.
    numbered = enumerate([*preamble, *([[]] if preamble else []), *rows], start=-len(preamble) - bool(preamble))
    return Grid.of(((line, [cell_of(value) for value in row]) for line, row in numbered), ["JSON; lines count records"])


def _parsed(text: str) -> Any:
    decoder = json.JSONDecoder(parse_float=lambda digits: TYPED + digits, parse_int=lambda digits: TYPED + digits)
    try:
        try:
            return decoder.decode(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [decoder.decode(line) for line in text.splitlines() if line.strip()]
    except json.JSONDecodeError as error:
        raise UnreadableError(f"it is not valid JSON: {error.msg}", error.lineno) from None


def _table_in(content: Any) -> tuple[list[list[Any]], list[list[Any]]]:
    """The envelope's plain facts, and the table's rows with its header first."""
    if (rows := _rows_of(content)) is not None:
        return [], rows
    tables = []
    for key, value in content.items() if isinstance(content, dict) else ():
        if isinstance(value, list | dict) and key != "schema":
            try:
                tables.append(_table_in(value))
            except UnreadableError:
                continue
    if len(tables) != 1:
        raise UnreadableError(
            f"its JSON holds {'several tables' if tables else 'no table'}; expected one list of records"
        )
    return [*_facts(content), *tables[0][0]], tables[0][1]


def _facts(content: dict[str, Any]) -> Iterator[list[Any]]:
    for key, value in content.items():
        if isinstance(value, str):
            yield [key, value]
        elif isinstance(value, dict) and _rows_of(value) is None:
            yield from ([name, text] for name, text in value.items() if isinstance(text, str))


def _rows_of(content: Any) -> list[list[Any]] | None:
    values = list(content.values()) if isinstance(content, dict) else content
    if not isinstance(values, list) or not values:
        return None
    if isinstance(content, list):
        return _records(content) if _all(dict, content) else content if _all(list, content) else None
    header = next((content[key] for key in _COLUMN_LISTS if isinstance(content.get(key), list)), None)
    if header and isinstance(content.get("data"), list) and _all(list, content["data"]):
        index = content.get("index")
        if not (isinstance(index, list) and len(index) == len(content["data"])):
            return [header, *content["data"]]
        return [["", *header], *([key, *row] for key, row in zip(index, content["data"], strict=True))]
    if _all(list, values) and _flat(cell for column in values for cell in column) and len(set(map(len, values))) == 1:
        return [list(content), *map(list, zip(*values, strict=True))]
    if all(map(looks_like_date, content)):
        records = values if _all(dict, values) else [{"value": value} for value in values]
        return _records([{"date": key} | record for key, record in zip(content, records, strict=True)])
    if _all(dict, values) and _flat(cell for column in values for cell in column.values()):
        if all(key.isdigit() and len(key) < 8 for key in content):
            return _records(values)
        keys = dict.fromkeys(key for column in values for key in column)
        if all(key.isdigit() or looks_like_date(key) for key in keys):
            first = "date" if all(len(key) > 7 for key in keys) else ""
            return [[first, *content], *([key, *(column.get(key) for column in values)] for key in keys)]
    return None


def _records(records: list[dict[str, Any]]) -> list[list[Any]]:
    names = list(dict.fromkeys(name for record in records for name in record))
    return [list(names), *([_joined(record.get(name)) for name in names] for record in records)]


def _joined(value: Any) -> Any:
    return "|".join(map(cell_of, value)) if isinstance(value, list) else value


def _all(kind: type, values: list[Any]) -> bool:
    return all(isinstance(value, kind) for value in values)


def _flat(cells: Iterator[Any]) -> bool:
    return not any(isinstance(cell, list | dict) for cell in cells)
