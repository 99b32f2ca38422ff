"""A selection: its candidates, and the steps that narrow them. It gives a reason for every candidate, in or out."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from calculation.arrays import Flags, Floats, Positions, Texts
from calculation.definition.fields import Currency, InstrumentId, Table
from calculation.selection.base import NoValue, SelectionStep, Verdicts
from calculation.selection.candidates import Candidates
from calculation.selection.registry import AnyStep


class Selection(Table):
    candidates: Literal["universe"] | Annotated[list[InstrumentId], Field(min_length=1)] = Field(
        description='"universe", or a list of instruments'
    )
    unlisted_currency: Currency | None = None
    first_selection: Literal["start_date", "scheduled"] = "start_date"
    steps: list[AnyStep] = []

    @model_validator(mode="after")
    def _names_each_once(self) -> Self:
        if self.candidates != "universe" and len(set(self.candidates)) < len(self.candidates):
            raise ValueError("candidates names an instrument twice")
        return self

    @property
    def listed(self) -> list[str]:
        return [] if self.candidates == "universe" else self.candidates

    @property
    def last_rank(self) -> SelectionStep | None:
        return next((step for step in reversed(self.steps) if step.is_ranking()), None)


class Outcome(NamedTuple):
    chosen: Positions  # among the candidates, best first
    ranks: Floats  # in the last ranking that each reached
    reasons: Texts

    def lacking(self, columns: Collection[str]) -> Flags:
        """Return which candidates were left out for want of a number in one of these columns."""
        return np.array([isinstance(each, NoValue) and each.column in columns for each in self.reasons], dtype=bool)


def select(selection: Selection, candidates: Candidates, members: Collection[str], left: Mapping[str, date]) -> Outcome:
    """Apply the steps in order. `members` are the present constituents, and `left` says who left the market when."""
    names, verdicts = candidates.names, Verdicts(candidates, members)
    gone = np.array([name in left for name in names.tolist()], dtype=bool)
    verdicts.reasons[gone] = [f"Left the market on {left[name]}" for name in names[gone]]
    running = np.flatnonzero(~gone)
    for step in selection.steps:
        running = step.apply(running, verdicts)
    return Outcome(running, verdicts.ranks, verdicts.reasons)
