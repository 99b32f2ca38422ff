"""What every step of a selection must do."""

from abc import abstractmethod
from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from calculation.arrays import Flags, Floats, Positions, Texts
from calculation.definition.fields import Table
from calculation.selection.candidates import Candidates

_COLUMN = "a column of the universe, or close, market_value, free_float_market_value, country, currency or exchange"
ColumnName = Annotated[str, Field(min_length=1, description=_COLUMN)]


class NoValue(str):
    """The reason given for a candidate that has no number in a column. Code decides by `column`, not by the text."""

    column: str

    @classmethod
    def of(cls, column: str) -> "NoValue":
        reason = cls(f"No {column}")
        reason.column = column
        return reason


class Verdicts:
    """What the steps so far have found about each candidate."""

    def __init__(self, candidates: Candidates, members: Collection[str]) -> None:
        count = len(candidates.names)
        self.candidates, self.members = candidates, members
        self.reasons: Texts = np.full(count, "Passed every step", dtype=object)
        self.ranks: Floats = np.full(count, np.nan)  # in the last ranking that each reached

    def numbers(self, column: str, running: Positions) -> tuple[Positions, Floats]:
        """Return the candidates that have a number in the column, and those numbers. The others are left out."""
        values = self.candidates.numbers(column, running)
        missing: Flags = np.isnan(values)
        self.reasons[running[missing]] = np.array([NoValue.of(column)], dtype=object)
        return running[~missing], values[~missing]


class SelectionStep(Table):
    """One step of a selection. Its fields are its keys in a definition."""

    if TYPE_CHECKING:
        method: str  # Each step declares it as a Literal.

    @abstractmethod
    def apply(self, running: Positions, verdicts: Verdicts) -> Positions:
        """Return the candidates that are still in the running, best first, and give a reason for each that is not."""

    @classmethod
    @abstractmethod
    def examples(cls) -> list[str]:
        """Return inline tables that use this step, on the universe in `tests/support/sample_market.py`."""

    def is_ranking(self) -> bool:
        return False

    def places(self) -> int | None:
        """Return the number of stocks that it means to take, if it has one."""
        return None
