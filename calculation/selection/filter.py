from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from calculation.arrays import Positions
from calculation.definition.fields import Words
from calculation.definition.mandate import Bounds
from calculation.matching import Matcher
from calculation.selection.base import ColumnName, SelectionStep, Verdicts

_BOUNDS = {"at_least": np.greater_equal, "above": np.greater, "at_most": np.less_equal, "below": np.less}
_TESTS = ("one_of", "none_of", *_BOUNDS)


class Filter(Bounds, SelectionStep):
    """Keeps the candidates whose value in one column passes every test."""

    method: Literal["filter"]
    column: ColumnName
    one_of: Words | None = None
    none_of: Words | None = None

    @model_validator(mode="after")
    def _tests_something(self) -> Self:
        if all(getattr(self, test) is None for test in _TESTS):
            raise ValueError(f"expected at least one of {', '.join(_TESTS)}")
        return self

    def apply(self, running: Positions, verdicts: Verdicts) -> Positions:
        if self.one_of:
            running = self._by_words(self.one_of, True, f"not {' or '.join(self.one_of)}", running, verdicts)
        if self.none_of:
            running = self._by_words(self.none_of, False, "which is excluded", running, verdicts)
        for test, compare in _BOUNDS.items():
            if (bound := getattr(self, test)) is not None:
                running, values = verdicts.numbers(self.column, running)
                passed = compare(values, bound)
                verdicts.reasons[running[~passed]] = [
                    f"{self.column} is {value:g}, not {test.replace('_', ' ')} {bound:g}" for value in values[~passed]
                ]
                running = running[passed]
        return running

    def _by_words(
        self, words: list[str], must_match: bool, verdict: str, running: Positions, verdicts: Verdicts
    ) -> Positions:
        matcher = Matcher(words, verdicts.candidates.engine_version)
        texts = verdicts.candidates.texts(self.column, running)
        passed = np.array([matcher.match(text) == must_match for text in texts], dtype=bool)
        verdicts.reasons[running[~passed]] = [
            f"{self.column} is {texts[row] or 'empty'}, {verdict}" for row in np.flatnonzero(~passed)
        ]
        return running[passed]

    @classmethod
    def examples(cls) -> list[str]:
        return [
            '{ method = "filter", column = "sector", none_of = "oil & gas" }',
            '{ method = "filter", column = "score", at_least = 2, below = 5 }',
        ]
