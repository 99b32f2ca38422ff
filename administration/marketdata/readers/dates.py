"""A column of dates. Its spelling and its order of day and month are decided once, for all of it."""

import re
import unicodedata
from collections import Counter
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from administration.marketdata.readers.grid import TYPED, shown
from administration.marketdata.readers.problems import UnreadableError
from administration.marketdata.readers.synonyms import folded

_MONTH_NAMES = (
    "january januar janvier janner",
    "february februar fevrier",
    "march marz maerz mrz mars",
    "april avril",
    "may mai",
    "june juni juin",
    "july juli juillet",
    "august aout",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember decembre",
)
# The day is the one that is written. A time and an offset after it never shift it.
_TIME = re.compile(r"(?:T|,?\s+|_)\d{1,2}:\d\d.*$|T\d{4,6}(?:Z|[+-]\d+)?$|(?<=\d{4}-\d\d-\d\d)(?:Z|[+-]\d\d:?\d\d)$")
_WEEKDAY = re.compile(r"^(?:mo|tu|we|th|fr|sa|su|di|mi|do|so|lu|mardi|me|je|ve)[a-z]*\.?,?\s+(?=\S+[ ./-])", re.I)
_NUMBERS = re.compile(r"(\d{1,4})\s*([-/.年 ])\s*(\d{1,2})\s*[-/.月 ]\s*(\d{1,4})[.日]?")
_NAMED = re.compile(
    r"(\d{1,4})?(?:st|nd|rd|th|er)?[-/. ]*([^\W\d]{3,})[-/., ]*(\d{1,4})(?:st|nd|rd|th)?(?:[-/, ]+(\d{2,4}))?"
)
_SERIALS = range(10_000, 110_000)
_SERIAL_ZERO, _EPOCH = date(1899, 12, 30), date(1970, 1, 1)
_EITHER_ORDER = "day and month as numbers"


class _Spelt(NamedTuple):
    family: str
    parts: tuple[int, int, int]  # year, month and day; in `_EITHER_ORDER`, as written
    separator: str = ""


class Dates(NamedTuple):
    values: pa.Array
    bad: list[tuple[int, str]]
    note: str
    has_points: bool  # as continental Europe writes them


def looks_like_date(cell: str) -> bool:
    """A bare number does not: it is a date only in a column that is known to hold dates."""
    spelt = _spelt(cell) if 5 < len(cell) < 50 else None
    return spelt is not None and spelt.family not in ("spreadsheet serials", "Unix times")


def parse_dates(column: pa.Array, name: str, order: str | None) -> Dates:
    encoded = column.dictionary_encode()
    codes, texts = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
    spelt = [_spelt(text) for text in texts]
    families: Counter[str] = Counter()
    for each, count in zip(spelt, np.bincount(codes, minlength=len(texts)).tolist(), strict=True):
        families.update({each.family: count} if each else {})
    family = families.most_common(1)[0][0] if families else ""
    ours = {text: each for text, each in zip(texts, spelt, strict=True) if each and each.family == family}
    order = (order or _order_of(ours, name)) if family == _EITHER_ORDER else None
    days = [_day(ours[text], order) if text in ours else None for text in texts]

    written = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}.get(order or "", family)
    expected = (
        f"a date like the others ({written})" if family and family != "year first" else "a date such as 2024-01-31"
    )
    wrong = [code for code, (text, day) in enumerate(zip(texts, days, strict=True)) if text and day is None]
    bad = [
        (row, f"{name} is {shown(texts[codes[row]])}; expected {expected}")
        for row in np.flatnonzero(np.isin(codes, wrong)).tolist()
    ]
    has_points = any(each.separator == "." for each in ours.values())
    return Dates(
        pa.array(days, pa.date32()).take(encoded.indices), bad, f"{name}: {written}" if family else "", has_points
    )


def _order_of(spellings: dict[str, _Spelt], name: str) -> str:
    short_with_hyphens = all(each.separator == "-" and each.parts[2] < 100 for each in spellings.values())
    orders = ("dmy", "mdy", "ymd") if short_with_hyphens else ("dmy", "mdy")
    readings = {order: [_day(each, order) for each in spellings.values()] for order in orders}
    fewest = min(days.count(None) for days in readings.values())
    best = [order for order, days in readings.items() if days.count(None) == fewest]
    for text, *days in zip(spellings, *(readings[order] for order in best), strict=True):
        if len(set(days)) > 1:
            meanings = " or ".join(str(day or "no date") for day in days)
            raise UnreadableError(
                f"{name} is ambiguous: {shown(text)} may be {meanings}, and no other date settles it; "
                f"give --date-order {' or '.join(best)}"
            )
    return best[0]


def _day(spelt: _Spelt, order: str | None) -> date | None:
    year, month, day = (spelt.parts[(order or "ymd").index(part)] for part in "ymd")
    try:
        return date(year if year > 99 else year + (2000 if year < 69 else 1900), month, day)
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=100_000)
def _spelt(cell: str) -> _Spelt | None:
    text = _TIME.sub("", unicodedata.normalize("NFKC", cell.removeprefix(TYPED))).strip("'")
    if number := re.fullmatch(r"([0-9]{5,19})([.,][0-9]+)?", text):
        return _from_number(number[1])
    text = _WEEKDAY.sub("", text)
    if numbers := _NUMBERS.fullmatch(text):
        first, separator, second, third = numbers.groups()
        parts = (int(first), int(second), int(third))
        if len(first) == 4 and len(third) < 3:
            return _Spelt("year first", parts)
        return _Spelt(_EITHER_ORDER, parts, separator) if len(first) < 3 and len(third) in (2, 4) else None
    if (named := _NAMED.fullmatch(text)) and (month := _month(named[2])) and bool(named[1]) != bool(named[4]):
        day, year = (named[1], named[3]) if named[1] else (named[3], named[4])
        day, year = (year, day) if len(day) == 4 else (day, year)
        return _Spelt("with the month in words", (int(year), month, int(day))) if len(year) in (2, 4) else None
    return None


def _from_number(digits: str) -> _Spelt | None:
    if len(digits) == 8 and digits[:2] in ("19", "20", "21"):
        return _Spelt("year first", (int(digits[:4]), int(digits[4:6]), int(digits[6:])))
    if int(digits) in _SERIALS:
        return _Spelt("spreadsheet serials", (_SERIAL_ZERO + timedelta(int(digits))).timetuple()[:3])
    # A Unix time has no zone, so only midnight says which day is meant.
    days, rest = divmod(int(digits), 86_400 * 1000 ** ((len(digits) - 8) // 3)) if len(digits) > 8 else (0, 1)
    return None if rest or days > 80_000 else _Spelt("Unix times", (_EPOCH + timedelta(days)).timetuple()[:3])


def _month(word: str) -> int | None:
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(folded(word)) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None
