"""The pieces from which a kind's rules are made."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from administration.marketdata.kinds.base import Breaches
from administration.marketdata.readers.columns import coded, numbers_of
from calculation.arrays import Flags


def rows_where(bad: Flags, cause: str) -> Breaches:
    return ((row, cause) for row in np.flatnonzero(bad).tolist())


def bad_numbers(table: pa.Table, column: str, is_bad: Callable[[np.ndarray], Flags], expected: str) -> Breaches:
    values = numbers_of(table, column)
    for row in np.flatnonzero(is_bad(values)).tolist():
        yield row, f"{column} is {values[row]:g}; expected {expected}"


def bad_texts(table: pa.Table, column: str, is_good: Callable[[str], object], expected: str) -> Breaches:
    codes, texts = coded(table[column])
    if bad := [code for code, text in enumerate(texts) if text and not is_good(text)]:
        for row in np.flatnonzero(np.isin(codes, bad)).tolist():
            yield row, f"{column} is {texts[codes[row]]!r}; expected {expected}"


def above_zero(table: pa.Table, column: str) -> Breaches:
    return bad_numbers(table, column, lambda values: values <= 0, "a number above 0")


def bad_weights(table: pa.Table) -> Breaches:
    return bad_numbers(
        table, "weight", lambda values: (values < 0) | (values > 1), "a fraction from 0 to 1, or --percent"
    )
