from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from administration.marketdata.kinds.base import NUMBER
from administration.marketdata.readers.problems import BadDataError, Problem
from administration.marketdata.readers.reading import Reading

_ONLY_IF_USED = ("isin", "status", "free_float", "weight")


def canonical_rows(reading: Reading) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """The header and the rows, by date and then by name, so that two layouts of the same data print the same."""
    table, kind = reading.table, reading.kind
    if not len(table):
        raise BadDataError([Problem(reading.file, None, "the file has no rows of data")])
    names = [name for name in table.column_names if name not in _ONLY_IF_USED or table[name].null_count < len(table)]
    table = pa.table(
        {name: table[name] if table[name].type == NUMBER else table[name].cast(pa.string()) for name in names}
    )
    keys = [*filter(None, [kind.date_column]), *kind.name_columns]
    table = table.take(pc.sort_indices(table, [(name, "ascending") for name in keys]))
    batches = table.cast(pa.schema([(name, pa.string()) for name in names])).to_batches(100_000)
    return names, (
        row for batch in batches for row in zip(*(column.to_pylist() for column in batch.columns), strict=True)
    )
