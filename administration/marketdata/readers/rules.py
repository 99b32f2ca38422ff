"""What makes a row bad, whatever file it came from. Each rule gives (row, cause)."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from administration.marketdata.readers.columns import coded, coded_names, dates_of, numbers_of, texts_of
from administration.marketdata.readers.kinds import CANCELLED, NUMBER, Kind
from calculation.arrays import Flags
from calculation.calendars import EARLIEST_DATE, LATEST_DATE
from calculation.market.actions import ActionType

Breaches = Iterator[tuple[int, str]]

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
_RATIO = ("new", "old")
# For each type: the columns it needs, and those it may have besides.
_ACTION_COLUMNS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    ActionType.DIVIDEND: (("amount",), ()),
    ActionType.SPECIAL_DIVIDEND: (("amount",), ()),
    ActionType.CAPITAL_REPAYMENT: (("amount",), ()),
    ActionType.STOCK_DISTRIBUTION: ((*_RATIO, "other"), ()),
    ActionType.SPIN_OFF: ((*_RATIO, "other"), ("amount",)),
    ActionType.SPLIT: (_RATIO, ()),
    ActionType.STOCK_DIVIDEND: (_RATIO, ()),
    ActionType.RIGHTS: ((*_RATIO, "amount"), ("disadvantage",)),
    ActionType.BUYBACK: ((*_RATIO, "amount"), ()),
    ActionType.ADJUSTMENT: ((*_RATIO, "amount"), ()),
    ActionType.MERGER: ((), (*_RATIO, "amount", "other")),
    ActionType.DELISTING: ((), ("amount",)),
    ActionType.NATIONALISATION: ((), ("amount",)),
    ActionType.INSOLVENCY: ((), ("amount",)),
}


def breaches(kind: Kind, table: pa.Table) -> Breaches:
    for column in kind.required:
        if table[column].null_count:
            yield from _where(table[column].is_null().to_numpy(), f"{column} is empty")
    for column, column_type in kind.columns.items():
        if column_type == NUMBER and not np.isfinite(pc.sum(table[column]).as_py() or 0):
            yield from _where(~pc.is_finite(table[column]).fill_null(True).to_numpy(), f"{column} is not a number")
        if column in _TEXT_RULES:
            pattern, expected = _TEXT_RULES[column]
            yield from _bad_texts(table, column, re.compile(pattern).fullmatch, expected)
    if kind.date_column:
        span = pc.min_max(table[kind.date_column].cast(pa.int32())).as_py()
        bounds = np.array([EARLIEST_DATE, LATEST_DATE], dtype="datetime64[D]").astype(int)
        if span["min"] is not None and (span["min"] < bounds[0] or span["max"] > bounds[1]):
            days = dates_of(table, kind.date_column)
            outside = (days < np.datetime64(EARLIEST_DATE)) | (days > np.datetime64(LATEST_DATE))
            yield from _where(outside, f"the date is not between {EARLIEST_DATE} and {LATEST_DATE}")
    yield from _KIND_RULES[kind.name](table)


def repeats(kind: Kind, table: pa.Table) -> list[tuple[int, int]]:
    """(row, the first row about the same name and date). Payouts may repeat: they are summed."""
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
    if kind.name == "actions":
        type_codes, types = coded(table["type"])
        summed = np.isin(types, [ActionType.DIVIDEND, ActionType.SPECIAL_DIVIDEND, ActionType.CAPITAL_REPAYMENT])
        other_codes, others = coded(table["other"])
        rows = rows[~summed[type_codes]]
        keys = ((keys * len(types) + type_codes) * len(others) + other_codes)[rows]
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


def _where(bad: Flags, cause: str) -> Breaches:
    return ((row, cause) for row in np.flatnonzero(bad).tolist())


def _bad_numbers(table: pa.Table, column: str, is_bad: Callable[[np.ndarray], Flags], expected: str) -> Breaches:
    values = numbers_of(table, column)
    for row in np.flatnonzero(is_bad(values)).tolist():
        yield row, f"{column} is {values[row]:g}; expected {expected}"


def _bad_texts(table: pa.Table, column: str, is_good: Callable[[str], object], expected: str) -> Breaches:
    codes, texts = coded(table[column])
    if bad := [code for code, text in enumerate(texts) if text and not is_good(text)]:
        for row in np.flatnonzero(np.isin(codes, bad)).tolist():
            yield row, f"{column} is {texts[codes[row]]!r}; expected {expected}"


def _instruments(table: pa.Table) -> Breaches:
    if table["isin"].null_count < len(table):
        from stdnum import isin  # Slow to import, and few files need it.

        yield from _bad_texts(table, "isin", isin.is_valid, "an ISIN with a right check digit")


def _aliases(table: pa.Table) -> Breaches:
    from stdnum import isin

    for row, alias in enumerate(table.to_pylist()):
        if alias["scheme"] == "isin" and not isin.is_valid(alias["alias"] or ""):
            yield row, f"alias is {alias['alias']!r}; expected an ISIN with a right check digit"
        if alias["date"] and alias["until"] and alias["until"] < alias["date"]:
            yield row, "until is before date, which is the alias's first day"


def _prices(table: pa.Table) -> Breaches:
    return _bad_numbers(table, "close", lambda values: values <= 0, "a number above 0")


def _rates(table: pa.Table) -> Breaches:
    return _bad_numbers(table, "percent", lambda values: values <= -100, "a rate above -100 per cent")


def _fx(table: pa.Table) -> Breaches:
    yield from _bad_numbers(table, "rate", lambda values: values <= 0, "a number above 0")
    bases = texts_of(table, "base")
    yield from _where((bases == texts_of(table, "quote")) & (bases != ""), "base and quote are the same currency")


def _withholding(table: pa.Table) -> Breaches:
    return _bad_numbers(table, "percent", lambda values: (values < 0) | (values > 100), "0 to 100 per cent")


def _actions(table: pa.Table) -> Breaches:
    for column in ("amount", "disadvantage"):
        yield from _bad_numbers(table, column, lambda values: values < 0, "0 or more")
    for column in _RATIO:
        yield from _bad_numbers(table, column, lambda values: values <= 0, "a number above 0")
    codes, types = coded(table["type"])
    given = {column: table[column].is_valid().to_numpy() for column in ("amount", *_RATIO, "disadvantage", "other")}
    for code, name in enumerate(types):
        if name not in _ACTION_COLUMNS:
            continue
        rows, (needed, optional) = (codes == code) & table["status"].is_null().to_numpy(), _ACTION_COLUMNS[name]
        for column, present in given.items():
            if column in needed:
                yield from _where(rows & ~present, f"a {name} needs {column}")
            elif column not in optional:
                yield from _where(rows & present, f"a {name} takes no {column}")
        if name == ActionType.BUYBACK:
            whole = numbers_of(table, "new") >= numbers_of(table, "old")
            yield from _where(rows & whole, "a buyback of new for every old shares needs new below old")
        if name == ActionType.MERGER:
            partial = (given["new"] != given["old"]) | (given["new"] & ~given["other"])
            yield from _where(rows & partial, "a merger paid in shares needs new, old and other")
    others = texts_of(table, "other")
    yield from _where((others == texts_of(table, "instrument")) & (others != ""), "other is the instrument itself")


def _fractions(table: pa.Table) -> Breaches:
    return _bad_numbers(
        table, "weight", lambda values: (values < 0) | (values > 1), "a fraction from 0 to 1, or --percent"
    )


def _weights(table: pa.Table) -> Breaches:
    yield from _fractions(table)
    days, firsts, groups = np.unique(dates_of(table, "date"), return_index=True, return_inverse=True)
    sums = np.bincount(groups, np.nan_to_num(numbers_of(table, "weight")), len(days))
    for group in np.flatnonzero(sums > 1 + 1e-9):
        yield int(firsts[group]), f"the weights of {days[group]} sum to {sums[group]:.4%}, which is above 100%"


def _universe(table: pa.Table) -> Breaches:
    yield from _bad_numbers(table, "shares_outstanding", lambda values: values <= 0, "a number above 0")
    yield from _bad_numbers(table, "free_float", lambda values: (values < 0) | (values > 1), "a fraction from 0 to 1")


def _rebalances(table: pa.Table) -> Breaches:
    too_early = dates_of(table, "rebalance_date") < dates_of(table, "date")
    return _where(too_early, "rebalance_date is before date, which is the fixing day")


_KIND_RULES: dict[str, Callable[[pa.Table], Breaches]] = {
    "instruments": _instruments,
    "aliases": _aliases,
    "prices": _prices,
    "rates": _rates,
    "fx": _fx,
    "withholding": _withholding,
    "actions": _actions,
    "closures": lambda table: iter(()),
    "rebalances": _rebalances,
    "weights": _weights,
    "scores": _fractions,
    "universe": _universe,
}
