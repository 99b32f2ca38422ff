"""Where an index stands on the morning after one of its closes."""

from datetime import date
from typing import NamedTuple

from administration.indices.models import DefinitionVersion
from administration.indices.replay import RunMarket, StateCache, handed_over, run_in_force, state_on
from administration.marketdata.stored import LoadsKnown
from calculation.definition.schema import Definition
from calculation.state import State


class NextDay(NamedTuple):
    definition: Definition
    opening: State
    market: RunMarket
    day: date


def day_after(index_id: str, close: date, known: LoadsKnown) -> NextDay:
    """Under the rules that hold on that day, with the data as known at a position."""
    known_at = known.position
    run = run_in_force(index_id, close, known_at + 1)
    definition, state = run.definition, state_on(run, close, StateCache())
    market = RunMarket(definition, known.again())
    day = market.calendar(definition.calendar).shift(close, 1)
    later = DefinitionVersion.objects.filter(index_id=index_id, position__gt=run.definition_version_id)
    if coming := later.filter(position__lte=known_at, effective_from__lte=day).order_by("position").first():
        market = RunMarket(definition := coming.definition, known.again())
        state = handed_over(state, run.definition, definition, market)
        day = market.calendar(definition.calendar).shift(close, 1)
    return NextDay(definition, state, market, day)
