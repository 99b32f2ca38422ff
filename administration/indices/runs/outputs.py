"""A run's output as a table: a row for each day, with its level and every term behind it."""

from collections.abc import Sequence

import pyarrow as pa

from calculation.engine import Calculation

LEVEL_COLUMNS = ["date", "version", "level", "unrounded", "carried"]


def output_table(pieces: Sequence[Calculation], decimals: int) -> pa.Table:
    """Return a run's levels and terms. The column `version` is left out, since it depends on earlier runs."""
    return pa.concat_tables([_table(piece, decimals) for piece in pieces], promote_options="default")


def record_tables(pieces: Sequence[Calculation]) -> dict[str, pa.Table]:
    """Return a run's adjustments, selections and findings, by name."""
    tables: dict[str, list[pa.Table]] = {}
    for piece in pieces:
        for name, records in piece.records.items():
            columns = {column: pa.array(values, from_pandas=True) for column, values in records.items()}
            tables.setdefault(name, []).append(pa.table(columns))
    return {name: pa.concat_tables(parts) for name, parts in tables.items()}


def _table(piece: Calculation, decimals: int) -> pa.Table:
    columns = {
        "date": pa.array(piece.days, pa.date32()),
        "level": pa.array(piece.published(decimals), pa.string()),
        "unrounded": pa.array(piece.levels, pa.float64()),
        "carried": pa.array(["; ".join(piece.carried.get(day, ())) for day in piece.days.tolist()], pa.string()),
    }
    return pa.table(columns | {name: pa.array(values, from_pandas=True) for name, values in piece.terms.items()})


def terms_in(row: dict[str, object]) -> dict[str, dict[str, object]]:
    """Return the terms in one row of a run's output, by block."""
    terms: dict[str, dict[str, object]] = {}
    for column, value in row.items():
        if column not in LEVEL_COLUMNS and value is not None:
            block, _, name = column.partition(": ")
            terms.setdefault(block, {})[name] = value
    return terms
