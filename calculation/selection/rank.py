from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from calculation.arrays import Flags, Positions
from calculation.definition.fields import Table
from calculation.selection.base import ColumnName, SelectionStep, Verdicts

Count = Annotated[int, Field(ge=1, description="a whole number from 1")]


class Order(Table):
    by: ColumnName
    order: Literal["descending", "ascending"] = "descending"


class Buffer(Table):
    stay_within: Count
    enter_within: int = Field(default=0, ge=0, description="a whole number from 0")


class Rank(Order, SelectionStep):
    """Orders the candidates by one column, and may keep only the top of them."""

    method: Literal["rank"]
    tie_breaks: list[Order] = []
    top: Count | None = None
    buffer: Buffer | None = None

    @model_validator(mode="after")
    def _buffer_surrounds_top(self) -> Self:
        if self.buffer and not (self.top and self.buffer.enter_within <= self.top <= self.buffer.stay_within):
            raise ValueError("expected a top between the buffer's enter_within and stay_within")
        return self

    def is_ranking(self) -> bool:
        return True

    def places(self) -> int | None:
        return self.top

    def apply(self, running: Positions, verdicts: Verdicts) -> Positions:
        candidates = verdicts.candidates
        verdicts.ranks[running] = np.nan
        running, values = verdicts.numbers(self.by, running)
        keys = [values, *(candidates.numbers(order.by, running) for order in self.tie_breaks)]
        signs = [-1 if order.order == "descending" else 1 for order in (self, *self.tie_breaks)]
        # The last tie-break is the identifier, so that the order of a file never decides. A missing value sorts last.
        by_name = np.argsort(np.argsort(candidates.names[running]))
        order = np.lexsort([by_name, *reversed([sign * key for sign, key in zip(signs, keys, strict=True)])])
        running, values = running[order], values[order]
        verdicts.ranks[running] = places = np.arange(1, len(running) + 1)

        top = self.top or len(running)
        taken = self._taken(top, np.array([name in verdicts.members for name in candidates.names[running]], dtype=bool))
        outcomes = {
            (True, True): f", within the top {top}" if self.top else "",
            (False, False): f", outside the top {top}",
            (True, False): ", kept as a member within the buffer",
            (False, True): ", displaced by a member within the buffer",
        }
        verdicts.reasons[running] = [
            f"Ranked {place} by {self.by} ({value:g}){outcomes[is_in, place <= top]}"
            for place, value, is_in in zip(places.tolist(), values.tolist(), taken.tolist(), strict=True)
        ]
        return running[taken]

    def _taken(self, top: int, is_member: Flags) -> Flags:
        """Take first those within `enter_within`, then members within `stay_within`, then the best of the rest."""
        places = np.arange(1, len(is_member) + 1)
        if self.buffer is None:
            return places <= top
        priority = np.select(
            [places <= self.buffer.enter_within, is_member & (places <= self.buffer.stay_within)], [0, 1], 2
        )
        return np.isin(places, places[np.argsort(priority, kind="stable")[:top]])

    @classmethod
    def examples(cls) -> list[str]:
        return [
            '{ method = "rank", by = "market_value", top = 3 }',
            '{ method = "rank", by = "score", order = "ascending", tie_breaks = [{ by = "close" }], top = 2 }',
        ]
