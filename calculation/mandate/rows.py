"""One candidate's row of a submission, and how a rule is breached."""

from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from operator import ge, gt, le, lt
from typing import NamedTuple

from calculation.definition.mandate import Bounds, Mandate

_TESTS = {"at_least": ge, "above": gt, "at_most": le, "below": lt}
_LOWEST_SCORE, _HIGHEST_SCORE = 1, 5
_THIRDS_ADD_UP = Decimal("1e-15")


class Breach(NamedTuple):
    instrument: str  # empty for a rule about the whole
    rule: str
    value: str
    limit: str

    def __str__(self) -> str:
        return f"{self.instrument or 'The submission'}: {self.rule}: {self.value}, but it must be {self.limit}"


class Unreadable(Breach):
    """The value is missing or makes no sense, as opposed to failing a test."""


class UnusableError(Exception):
    def __init__(self, breach: Breach) -> None:
        self.breach = Unreadable(*breach)


@lru_cache(maxsize=65536)
def exact(number: float | str) -> Decimal:
    """The decimal that was typed, rather than the float that stands for it."""
    return Decimal(str(number))


def shown(number: Decimal) -> str:
    return format(number.normalize(), "f")


def per_cent(fraction: Decimal) -> str:
    return f"{shown(round(fraction * 100, 10))}%"


def as_weight(number: Decimal, places: int = 12) -> Decimal:
    """Without the noise that a spreadsheet's formula leaves in the last digits."""
    return round(number, places)


def settled(number: Decimal) -> Decimal:
    return number.quantize(_THIRDS_ADD_UP) if abs(number) < 10**9 else number


def within(value: Decimal, bounds: Bounds) -> bool:
    return all(_TESTS[name](value, limit) for name, limit in bounds.limits)


def described(bounds: Bounds) -> str:
    return " and ".join(f"{name.replace('_', ' ')} {shown(limit)}" for name, limit in bounds.limits)


class Row:
    def __init__(self, mandate: Mandate, cells: Mapping[str, float | str | None]) -> None:
        self.mandate, self.cells, self.instrument = mandate, cells, str(cells["instrument"])

    def has(self, column: str) -> bool:
        return self.cells.get(column) is not None

    def text(self, column: str) -> str:
        if not self.has(column):
            raise UnusableError(Breach(self.instrument, column, "empty", "given"))
        return str(self.cells[column])

    def number(self, column: str) -> Decimal:
        try:
            value = exact(cell if (cell := self.cells.get(column)) is not None else self.text(column))
        except InvalidOperation:
            value = Decimal("NaN")
        if not value.is_finite():
            raise UnusableError(Breach(self.instrument, column, repr(self.cells[column]), "a number"))
        if column in self.mandate.judged and not _LOWEST_SCORE <= value <= _HIGHEST_SCORE:
            raise UnusableError(
                Breach(self.instrument, column, shown(value), f"a score from {_LOWEST_SCORE} to {_HIGHEST_SCORE}")
            )
        return value

    def average(self, columns: Sequence[str]) -> Decimal:
        if len(columns) == 1:
            return self.number(columns[0])
        return settled(sum(map(self.number, columns), Decimal()) / len(columns))
