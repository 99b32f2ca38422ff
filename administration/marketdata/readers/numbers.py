"""A column of numbers. Whether a comma or a point marks its decimals is decided once, for all of it."""

import re
import unicodedata
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from administration.marketdata.readers.grid import TYPED, shown

_MARKS_OF_NONE = ". .. ... : - -- – — n/a na n.a. n.a #n/a #na #nv n/d nd n.d. k.a. null none nan nil <na>"
NO_VALUE = ["", "#n/a n/a", *_MARKS_OF_NONE.split()]
_CODES = "USD|EUR|GBP|GBX|GBp|JPY|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|HKD|SGD|CNY|INR|KRW|TWD|BRL|MXN|ZAR|ILS|TRY"
_UNIT = rf"[A-Z]{{0,2}}[$€£¥₹₩]|{_CODES}|Fr\.|kr\.?|zł"
_PARTS = (
    rf"^{TYPED}?(?P<open>\()?(?P<sign>[-+])? ?(?P<before>{_UNIT})? ?(?P<inner>[-+])?"
    rf"(?P<digits>[0-9.,' ]*[0-9][.,]?)(?P<exponent>[eE][-+]?[0-9]{{1,3}})? ?(?P<after>{_UNIT}|p|%)?(?P<close>[-)])?$"
)
_FORMATS = {
    "point": r"^([0-9]*|[1-9][0-9]{0,2}((,[0-9]{2,3})*,[0-9]{3}|( [0-9]{3})+|('[0-9]{3})+))(\.[0-9]*)?$",
    "comma": r"^([0-9]*|[1-9][0-9]{0,2}((\.[0-9]{3})+|( [0-9]{3})+|('[0-9]{3})+))(,[0-9]*)?$",
}


def _flags(array: pa.Array) -> np.ndarray:
    return array.fill_null(False).to_numpy(zero_copy_only=False)


def looks_like_number(cell: str) -> bool:
    return re.fullmatch(_PARTS, unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")) is not None


def is_no_value(column: pa.Array) -> np.ndarray:
    return _flags(pc.is_in(pc.utf8_lower(column), pa.array(NO_VALUE)))


class Numbers:
    def __init__(self, column: pa.Array) -> None:
        self.column = column
        self.is_empty = is_no_value(column)
        text = column
        if not pc.all(pc.string_is_ascii(column)).as_py():
            text = pc.replace_substring_regex(pc.utf8_normalize(column, "NFKC"), "[−–]", "-")
            text = pc.replace_substring_regex(text, "[’`]", "'")
        self._parts = pc.extract_regex(text, _PARTS)
        self._is_typed = _flags(pc.starts_with(column, TYPED))
        balanced = self._is("open", "(") == self._is("close", ")")
        self._fits = {
            mark: balanced & _flags(pc.match_substring_regex(self._part("digits"), pattern))
            for mark, pattern in _FORMATS.items()
        }
        self._fits["comma"] = np.where(self._is_typed, self._fits["point"], self._fits["comma"])

    @property
    def is_number(self) -> np.ndarray:
        return self._fits["point"] | self._fits["comma"]

    @property
    def is_per_cent(self) -> np.ndarray:
        return self._is("after", "%")

    @property
    def units(self) -> list[str]:
        return pc.binary_join_element_wise(self._part("before"), self._part("after"), "").fill_null("").to_pylist()

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark that its own cells prove, if any do."""
        points, commas = (np.count_nonzero(fits) for fits in self._fits.values())
        if np.array_equal(*self._fits.values()):
            return None
        return "point" if points >= commas else "comma"

    def two_ways(self, character: str) -> str | None:
        """A cell such as 1,234 or 1.234, whose value depends on the mark."""
        rows = np.flatnonzero(
            self.is_number & ~self._is_typed & _flags(pc.match_substring(self._part("digits"), character))
        )
        return self.column[int(rows[0])].as_py() if len(rows) else None

    def values(self, mark: str, name: str, hundredths: bool = False) -> tuple[pa.Array, list[tuple[int, str]]]:
        """The numbers, null where there is none, and the bad rows. `hundredths` moves the decimal point, exactly."""
        digits = self._part("digits")
        plain = pc.replace_substring_regex(digits, "[,' ]" if mark == "point" else "[.' ]", "")
        plain = pc.if_else(self._is_typed, digits, pc.replace_substring(plain, ",", "."))
        exponent = pc.replace_substring_regex(self._part("exponent"), r"^[eE]\+?", "")
        exponent = pc.subtract(pc.if_else(pc.equal(exponent, ""), "0", exponent).cast(pa.int32()), 2 * hundredths)
        negative = self._is("sign", "-") | self._is("inner", "-") | self._is("close", "-") | self._is("open", "(")
        text = pc.binary_join_element_wise(pc.if_else(negative, "-", ""), plain, "e", exponent.cast(pa.string()), "")
        good = self._fits[mark]
        expected, is_number = {True: f"a number with a decimal {mark}", False: "a number"}, self.is_number
        bad = [
            (row, f"{name} is {shown(self.column[row].as_py())}; expected {expected[bool(is_number[row])]}")
            for row in np.flatnonzero(~good & ~self.is_empty).tolist()
        ]
        return pc.if_else(good, text, pa.scalar(None, pa.string())).cast(pa.float64()), bad

    def _part(self, name: str) -> pa.Array:
        return pc.struct_field(self._parts, name)

    def _is(self, part: str, text: str) -> np.ndarray:
        return _flags(pc.equal(self._part(part), text))
