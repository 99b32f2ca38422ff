"""What an index's next close would be after each decision on a correction."""

from datetime import date
from typing import NamedTuple

from pydantic import BaseModel

from administration.indices.models import DefinitionVersion, Index
from administration.indices.runs.next_day import rules_and_day
from administration.indices.runs.replay import RunMarket, StateCache, handed_over, state_on
from calculation.engine import calculate
from calculation.state import State
from governance.corrections.corrected_levels import Corrected, CorrectedLevels


class NextClose(BaseModel):
    day: date | None = None
    level: str | None = None
    problem: str = ""  # why there would be none


class Standing(NamedTuple):
    """The state from which an index goes on, and the definition under which it was calculated."""

    state: State
    version: DefinitionVersion

    @classmethod
    def as_published(cls, index: Index) -> "Standing":
        assert index.last_run is not None
        run = index.last_run
        return cls(state_on(run, run.last_day, StateCache()), run.definition_version)


def next_close_of(index: Index, standing: Standing, position: int, underlyings: Corrected) -> NextClose:
    """Calculate the day after a state. The engine carries whatever has not come for that day, at its ex price."""
    state, present = standing
    coming = index.definitions.filter(position__gt=present.position).order_by("position").first()
    calendars = RunMarket(present.definition, position)
    version, day = rules_and_day(present, coming, state.day, lambda rules: calendars.calendar(rules.calendar))
    if state.ended or day > (index.final_date or date.max):
        return NextClose(problem="It has had its last close")
    definition = version.definition
    market = RunMarket(definition, position)
    market.index_levels = CorrectedLevels(definition.underlying_indices, position, underlyings)
    opening = handed_over(state, present.definition, definition, market)
    (level,) = calculate(definition, opening, market, day, selects=False).published(definition.rounding.level)
    return NextClose(day=day, level=level)
