"""The rules that make a row bad in any kind of file. Each kind adds its own."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from administration.marketdata.kinds.base import CANCELLED, NUMBER, Breaches, Kind
from administration.marketdata.kinds.rules import bad_texts, rows_where
from administration.marketdata.readers.columns import coded_names, dates_of
from calculation.calendars import EARLIEST_DATE, LATEST_DATE
from calculation.corporate_actions.table import ActionType

_IDENTIFIER = (r"[^\s\x00-\x1f](?:[^\x00-\x1f]{0,98}[^\s\x00-\x1f])?", "an identifier of up to 100 characters")
_CURRENCY = ("[A-Z]{3}", "an ISO currency code such as USD")
_TEXT_RULES = {
    "instrument": _IDENTIFIER,
    "other": _IDENTIFIER,
    "alias": _IDENTIFIER,
    "scheme": ("ticker|ric|isin", "ticker, ric or isin"),
    "name": (r"[^\x00]*", "text"),
    "currency": _CURRENCY,
    "base": _CURRENCY,
    "quote": _CURRENCY,
    "country": ("[A-Z]{2}", "an ISO country code such as FR"),
    "exchange": ("[A-Z0-9]{4}", "a MIC such as XPAR"),
    "status": (CANCELLED, f"{CANCELLED}, or nothing"),
    "norms_breach": ("yes|no", "yes or no"),
    "type": ("|".join(ActionType), f"one of {', '.join(ActionType)}"),
}


def breaches(kind: Kind, table: pa.Table) -> Breaches:
    for column in kind.required:
        if table[column].null_count:
            yield from rows_where(table[column].is_null().to_numpy(), f"{column} is empty")
    for column, column_type in kind.columns.items():
        if column_type == NUMBER and not np.isfinite(pc.sum(table[column]).as_py() or 0):
            yield from rows_where(~pc.is_finite(table[column]).fill_null(True).to_numpy(), f"{column} is not a number")
        if column in _TEXT_RULES:
            pattern, expected = _TEXT_RULES[column]
            yield from bad_texts(table, column, re.compile(pattern).fullmatch, expected)
    if kind.date_column:
        span = pc.min_max(table[kind.date_column].cast(pa.int32())).as_py()
        bounds = np.array([EARLIEST_DATE, LATEST_DATE], dtype="datetime64[D]").astype(int)
        if span["min"] is not None and (span["min"] < bounds[0] or span["max"] > bounds[1]):
            days = dates_of(table, kind.date_column)
            outside = (days < np.datetime64(EARLIEST_DATE)) | (days > np.datetime64(LATEST_DATE))
            yield from rows_where(outside, f"the date is not between {EARLIEST_DATE} and {LATEST_DATE}")
    yield from kind.rules(table)


def repeats(kind: Kind, table: pa.Table) -> list[tuple[int, int]]:
    """Return each row that repeats the name and date of an earlier one, together with that earlier row."""
    if not len(table):
        return []
    codes, names = coded_names(kind, table)
    if kind.value_column and _distinct_within_days(table["date"], codes):
        return []
    keys = codes.astype(np.int64)
    if kind.date_column:
        days = table[kind.date_column].cast(pa.int32()).to_numpy()
        keys += (days - days.min()).astype(np.int64) * len(names)
    rows = np.arange(len(table))
    if kind.repeats:
        variants = kind.repeats(table)
        rows = rows[variants >= 0]
        keys = (keys * (variants.max() + 1) + variants)[rows]
    if _all_distinct(keys):
        return []
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    repeated = np.flatnonzero(firsts[inverse] != np.arange(len(keys)))
    return list(zip(rows[repeated].tolist(), rows[firsts[inverse[repeated]]].tolist(), strict=True))


def _distinct_within_days(dates: pa.ChunkedArray, codes: np.ndarray) -> bool:
    """The usual order, by date and then by name, needs no table of keys."""
    start, before = 0, (-(2**31), -1)
    for chunk in dates.chunks:
        days, names = chunk.view(pa.int32()).to_numpy(), codes[start : start + len(chunk)]
        rising = (days[1:] > days[:-1]) | ((days[1:] == days[:-1]) & (names[1:] > names[:-1]))
        if len(chunk) and not (before < (days[0], names[0]) and rising.all()):
            return False
        start, before = start + len(chunk), (days[-1], names[-1]) if len(chunk) else before
    return True


def _all_distinct(keys: np.ndarray) -> bool:
    if (keys[1:] > keys[:-1]).all():
        return True
    if (size := int(keys.max()) + 1) > 64 * len(keys):
        return len(np.unique(keys)) == len(keys)
    seen = np.zeros(size, dtype=bool)
    seen[keys] = True
    return bool(np.count_nonzero(seen) == len(keys))
