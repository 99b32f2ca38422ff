"""What the engine hands to a block, and what it gets back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from calculation.arrays import Days, Floats, date_at
from calculation.calendars import Calendar
from calculation.definition.blocks import Reference
from calculation.definition.schema import Definition
from calculation.details import BasketDay
from calculation.market.data import MarketData
from calculation.state import BlockState

Carried = list[tuple[date, str]]
FIXING = "fixing of"  # in the note on a carried rate, which a close waits for
Records = dict[str, np.ndarray]  # a table by column; the first is "date"


@dataclass(frozen=True)
class Output:
    """Every array ends on the span's last day. A term that has no value on the first day is one shorter."""

    levels: Floats
    terms: dict[str, Floats] = field(default_factory=dict)
    state: BlockState = field(default_factory=dict)
    carried: Carried = field(default_factory=list)
    records: dict[str, Records] = field(default_factory=dict)
    basket: BasketDay | None = None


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

    @property
    def first(self) -> date:
        return date_at(self.days, 0)

    @property
    def last(self) -> date:
        return date_at(self.days, -1)

    def levels_of(self, reference: Reference, earlier_days: int = 0) -> Floats:
        return self.outputs[reference.key].levels[-(len(self.days) + earlier_days) :]


def carried_values(what: str, days: Days, wanted: Days, dated: Days) -> Carried:
    """A note on each of `days` whose value bears an earlier date than the one wanted."""
    return [(date_at(days, row), f"{what} of {dated[row]}") for row in np.flatnonzero(dated < wanted)]
