"""The fast path, for a file that is exactly canonical."""

import pyarrow as pa
from pyarrow import csv

from administration.marketdata.readers.kinds import NAME, TEXT, Kind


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
        table = csv.read_csv(pa.BufferReader(content), convert_options=options)
    except pa.ArrowException:
        return None
    for position, name in enumerate(table.column_names):
        if kind.columns[name] in (NAME, TEXT):
            table = table.set_column(position, name, table[name].combine_chunks())
    return table
