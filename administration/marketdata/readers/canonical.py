"""The fast path, for a file that is exactly canonical. It must give what the careful path would."""

import unicodedata

import pyarrow as pa
from pyarrow import csv

from administration.marketdata.kinds.base import NAME, TEXT, Kind
from administration.marketdata.readers import limits
from administration.marketdata.readers.columns import coded


def read_canonical(kind: Kind, content: bytes) -> pa.Table | None:
    """The file's table, or None if any part of it needs a closer look."""
    header = content[:2000].removeprefix(b"\xef\xbb\xbf").partition(b"\n")[0].rstrip(b"\r")
    names = header.decode("ascii", errors="replace").split(",")
    if len(set(names)) < len(names) or not set(kind.required) <= set(names) <= set(kind.columns):
        return None
    options = csv.ConvertOptions(
        column_types=kind.columns,
        null_values=[""],
        strings_can_be_null=True,
        include_columns=list(kind.columns),
        include_missing_columns=True,
    )
    try:
        table = csv.read_csv(pa.BufferReader(content), csv.ReadOptions(block_size=2**22), _NO_EMPTY_LINES, options)
    except pa.ArrowException:
        return None
    limits.require_shape(*table.shape)
    if kind.date_column and table[kind.date_column].null_count:
        return None
    for position, name in enumerate(table.column_names):
        if kind.columns[name] in (NAME, TEXT):
            table = table.set_column(position, name, table[name].combine_chunks())
            if not all(_is_tidy(name, text) for text in coded(table[name])[1]):
                return None
    return table


_NO_EMPTY_LINES = csv.ParseOptions(ignore_empty_lines=False)  # So that a row's number gives its line.


def _is_tidy(column: str, text: str) -> bool:
    needs_rewriting = (
        text.startswith('="') or text in ("CASH", "NIL") or (column == "activities" and set(text) & set(";,"))
    )
    needs_rewriting = needs_rewriting or (column == "group" and text != text.lower())
    return text == text.strip() and unicodedata.is_normalized("NFC", text) and not needs_rewriting
