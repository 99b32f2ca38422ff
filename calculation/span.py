"""What the engine hands to a block, and what it gets back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import Enum
from typing import TYPE_CHECKING

import numpy as np

from calculation.arrays import Days, Floats, as_days, date_at
from calculation.calendars import Calendar
from calculation.definition.references import Reference
from calculation.details import BasketDay, ReturnParts
from calculation.errors import CalculationError
from calculation.market.data import MarketData
from calculation.state import BlockState

if TYPE_CHECKING:
    from calculation.blocks.base import Block
    from calculation.definition.schema import Definition

FIXING = "fixing of"  # part of the stored note on a carried rate
Records = dict[str, np.ndarray]  # a table by column; the first is "date"


class CarriedKind(Enum):
    CLOSE = "close"
    FIXING = "fixing"  # of an FX or interest rate


class CarriedNote(str):
    """The text that says that an earlier value stood in for a missing one. Code decides by its `kind`."""

    kind: CarriedKind

    def __new__(cls, text: str, kind: CarriedKind = CarriedKind.FIXING) -> CarriedNote:
        note = super().__new__(cls, text)
        note.kind = kind
        return note


Carried = list[tuple[date, CarriedNote]]


@dataclass(frozen=True)
class Output:
    """Every array ends on the span's last day. A term that has no value on the first day is one shorter."""

    levels: Floats
    terms: dict[str, Floats] = field(default_factory=dict)
    state: BlockState = field(default_factory=dict)
    carried: Carried = field(default_factory=list)
    records: dict[str, Records] = field(default_factory=dict)
    basket: BasketDay | None = None
    parts: ReturnParts | None = None  # of the last day, for a block that has no basket to hold them


@dataclass(frozen=True)
class Span:
    """The days that a block calculates. On `days[0]` its level is known: it is its start, or the day of `state`."""

    days: Days
    opening_level: float
    state: BlockState | None
    definition: Definition
    calendar: Calendar
    market: MarketData
    outputs: Mapping[str, Output]
    selects: bool = True
    engine_version: int = 1  # an old run is replayed under the version that made it
    name: str = ""  # of the block

    @property
    def first(self) -> date:
        return date_at(self.days, 0)

    @property
    def last(self) -> date:
        return date_at(self.days, -1)

    def days_looked_back(self, block: Block) -> int:
        """Return how many days of its inputs the block has before the span. After its start it has none."""
        if self.state is not None:
            return 0
        return len(self.calendar.between(block.first_input_day(self.calendar, self.first), self.first)) - 1

    def levels_of(self, reference: Reference, earlier_days: int = 0) -> Floats:
        """Return an input's levels over the span, after those of so many earlier days."""
        levels, count = self.outputs[reference.key].levels, len(self.days) + earlier_days
        if len(levels) < count:
            raise CalculationError(f"{self.name} reads further back in {reference.key} than its look-back declares")
        return levels[-count:]


def carried_values(what: str, days: Days, wanted: Days, dated: Days, kind: CarriedKind = CarriedKind.FIXING) -> Carried:
    """Return a note for each of `days` whose value bears an earlier date than the one wanted."""
    rows = np.flatnonzero(dated < wanted)
    return [(date_at(days, row), CarriedNote(f"{what} of {dated[row]}", kind)) for row in rows]


def findings_table(findings: Sequence[tuple[date, str, str, str]]) -> dict[str, Records]:
    """Return the records of a block's findings, each of which is a date, an instrument, a check and a message."""
    if not findings:
        return {}
    days, *texts = zip(*findings, strict=True)
    columns = zip(("instrument", "check", "message"), texts, strict=True)
    return {"findings": {"date": as_days(days)} | {name: np.array(each, dtype=object) for name, each in columns}}
