"""Finds out whether the present engine would have given a live index another history than an earlier one did."""

from collections.abc import Collection, Iterator
from copy import copy
from datetime import date

from django.db.models import QuerySet

from administration.indices.events import EngineCompared, LevelsQueried
from administration.indices.models import Index, Run
from administration.indices.runs.replay import History, StateCache, handed_over, opening_state, replayed, state_on
from administration.ledger.log import Act, append, writing
from administration.ledger.models import Event
from calculation.arrays import ONE_DAY
from calculation.engine import ENGINE_VERSION, calculate
from calculation.errors import CalculationError
from calculation.starts import start_date
from calculation.state import State

CLERK = "system:upgrade"


def uncompared_indices() -> QuerySet[Index]:
    """Return the running indices whose history an earlier engine calculated, and that were not compared yet."""
    return Index.objects.filter(stage__in=Index.RUNNING, history_engine_version__lt=ENGINE_VERSION).order_by("id")


def comparisons_of(index_id: str) -> QuerySet[Event]:
    return Event.objects.filter(subject=index_id, type=EngineCompared.type_name).order_by("position")


def earlier_versions(positions: Collection[int]) -> list[int]:
    """Return the engine version that was replaced, for each of these events that is a comparison."""
    found = Event.objects.filter(position__in=positions, type=EngineCompared.type_name)
    return [event.content["earlier_version"] for event in found]


def record_comparison(index_id: str) -> None:
    """Compare an index once. If its history would differ, its levels from that day come under review."""
    if (index := uncompared_indices().filter(id=index_id).first()) is None:
        return
    day = first_difference(index)
    compared = EngineCompared(
        index=index_id, earlier_version=index.history_engine_version, engine_version=ENGINE_VERSION
    )
    finding = f"It would calculate the index differently from {day}" if day else "Nothing differs"
    with writing():
        if (index := uncompared_indices().filter(id=index_id).first()) is None:
            return
        event = append(compared, Act(CLERK, finding), index_id, day)
        if day and day < (index.unapplied_from or date.max):
            append(LevelsQueried(index=index_id), Act(CLERK), index_id, day, event.position)


def first_difference(index: Index) -> date | None:
    """Return the first day whose level or holdings the present engine would give otherwise.

    Each run is replayed on the data that it knew, so that a correction of the data is not taken for the engine's.
    """
    history, state, before = StateCache(), None, None
    for run, last in reversed(list(_runs_in_force(index, history))):
        present = copy(run)
        present.engine_version = ENGINE_VERSION
        agreed = state
        try:
            if state and before:
                state = handed_over(state, before.definition, run.definition, history.market_of(run))
            for piece in replayed(present, state, last, history):
                day = piece.state.day
                recorded = run.states.get(day.isoformat()) or state_on(run, day, history).digest
                if len(piece.days) and piece.state.digest != recorded:
                    return _first_differing_day(run, state, day, history)
                state = agreed = piece.state
        except CalculationError:  # The correction case shows the cause.
            return agreed.day + ONE_DAY if agreed else run.first_day
        before = run
    return None


def _runs_in_force(index: Index, history: History) -> Iterator[tuple[Run, date]]:
    """Yield the chain of runs behind the last level, latest first, each with the last day for which it counts."""
    run, last = index.last_run, index.last_date
    while run and last:
        yield run, last
        last = run.opening_day
        run = history.run_before(run) if last else None


def _first_differing_day(run: Run, opening: State | None, last: date, history: History) -> date:
    """Step both engines through the days after `opening`, which is the present engine's state."""
    definition, market = run.definition, history.market_of(run)
    calendar = market.calendar(definition.calendar)
    first = opening.day + ONE_DAY if opening else start_date(definition, market, calendar)
    then = opening_state(run, history) if opening and opening.day == run.opening_day else opening
    for day in calendar.between(first, last).tolist():
        opening = calculate(definition, opening, market, day).state
        then = calculate(definition, then, market, day, engine_version=run.engine_version).state
        if opening.digest != then.digest:
            return day
    return last
