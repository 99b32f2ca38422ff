"""Arrow columns as NumPy arrays."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from administration.marketdata.kinds.base import Kind
from calculation.arrays import Days, Floats, Texts
from calculation.market.fx import pair_name


def dates_of(table: pa.Table, column: str) -> Days:
    return table[column].to_numpy().astype("datetime64[D]", copy=False)


def numbers_of(table: pa.Table, column: str) -> Floats:
    return table[column].to_numpy()


def texts_of(table: pa.Table, column: str) -> Texts:
    codes, names = coded(table[column])
    return np.array(names, dtype=object)[codes]


def coded(column: pa.ChunkedArray) -> tuple[np.ndarray, list[str]]:
    """A code for each row, and the text of each code. An empty cell is the empty text."""
    if column.null_count:
        column = pc.fill_null(column.cast(pa.string()), "")
    encoded = (column if pa.types.is_dictionary(column.type) else column.dictionary_encode()).combine_chunks()
    return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()


def coded_names(kind: Kind, table: pa.Table) -> tuple[np.ndarray, list[str]]:
    """`coded` for what a row is about: its instrument, country or currency pair."""
    if not kind.name_columns:
        return np.zeros(len(table), dtype=np.int32), [""]
    codes, names = coded(table[kind.name_columns[0]])
    for column in kind.name_columns[1:]:
        part_codes, parts = coded(table[column])
        pairs, codes = np.unique(codes.astype(np.int64) * len(parts) + part_codes, return_inverse=True)
        names = [pair_name(names[pair // len(parts)], parts[pair % len(parts)]) for pair in pairs.tolist()]
    return codes, names
