"""Bringing one index up to date: calculate first, lock last, publish with one event."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from django.dispatch import Signal

from administration.indices.models import DefinitionVersion, Index, Run
from administration.indices.queries.levels import levels_of
from administration.indices.runs.calculation_range import last_day_to_calculate, next_day_of, years_needed
from administration.indices.runs.publishing import OvertakenError, PendingRun, clearance_of, publish
from administration.indices.runs.replay import RunMarket, StateCache, handed_over, run_in_force, state_on, year_by_year
from administration.indices.runs.staleness import first_change
from administration.ledger.errors import ConflictError, HeldError
from administration.ledger.log import Act, head_position
from administration.ledger.queue import report_progress
from administration.marketdata.calendars import record_calendars
from administration.marketdata.checking import check_new_data
from administration.marketdata.stored import LoadsKnown
from calculation.arrays import ONE_DAY
from calculation.engine import ENGINE_VERSION, Calculation, calculate
from calculation.state import State

_TRIES = 5
# Sent once the days before it are published, so that the day which waits can be signed off.
waiting_for_the_gate = Signal()


@dataclass(frozen=True)
class _Start:
    opening: State | None
    reason: str
    cause: int | None = None
    unapplied_from: date | None = None


def bring_up_to_date(
    index_id: str, actor: str, through: date | None = None, cause: int | None = None, latest: date | None = None
) -> Run | None:
    """Publish the days that are new and, on a draft, those whose inputs changed. Repeating it publishes nothing.

    It goes as far as `through`, or else as far as its data, but never beyond `latest`.
    """
    for _ in range(_TRIES):
        index = Index.named(index_id)
        if index.stage == Index.Stage.TERMINATED:
            return None
        if index.stage == Index.Stage.SUSPENDED:
            raise HeldError(f"{index_id} is suspended")
        try:
            run = _run(index, actor, through, cause, latest)
        except OvertakenError:
            continue
        # A run stops short of a change of methodology, and the next goes on under it.
        return (run and index.coming_definition and bring_up_to_date(index_id, actor, through, cause, latest)) or run
    raise ConflictError(f"{index_id} changed during each of {_TRIES} calculations; try again")


def _run(index: Index, actor: str, asked: date | None, cause: int | None, latest: date | None) -> Run | None:
    version, until = _rules_for_the_next_day(index)
    definition = version.definition
    survey = RunMarket(definition, head_position())
    through = min(
        last_day_to_calculate(definition, survey, asked, index), until, index.final_date or until, latest or until
    )
    record_calendars(definition.calendar_codes, *years_needed(definition, survey, through), actor)

    def calculated(market: RunMarket, last: date) -> PendingRun:
        opening = start.opening and handed_over(start.opening, index.definition, definition, market)
        return PendingRun(
            version, market, opening, list(_reporting(year_by_year(definition, opening, market, last), last))
        )

    # A live index reads no data that the checks have not seen.
    position = head_position() if index.is_draft else check_new_data()
    start = _where_to_start(index, LoadsKnown(position))
    pending = calculated(RunMarket(definition, position), through)
    act, cause, marks = Act(actor, start.reason), start.cause or cause, {"unapplied_from": start.unapplied_from}
    if index.is_draft:
        return publish(index, pending, act, cause, None, **marks)
    records, refusal = clearance_of(index, pending, actor)
    if refusal and records:  # The days before the one that waits may go out.
        pending = calculated(RunMarket(definition, position), records[-1].day)
    run = publish(index, pending, act, cause, None, gate=records, **marks) if records else None
    if refusal:
        waiting_for_the_gate.send(Index, index_id=index.id, refusal=refusal)
        raise refusal
    return run


def one_more_day(
    index: Index, version: DefinitionVersion, day: date, known: LoadsKnown
) -> tuple[PendingRun, date | None]:
    """Calculate a live index's next day. Also return the first published day whose inputs have changed, if any."""
    start, market = _where_to_start(index, known), RunMarket(version.definition, known.again())
    assert start.opening is not None
    opening = handed_over(start.opening, index.definition, version.definition, market)
    if (piece := calculate(version.definition, opening, market, day)).days.tolist() != [day]:
        raise OvertakenError  # Its calendar has changed since the day was planned.
    return PendingRun(version, market, opening, [piece]), start.unapplied_from


def _reporting(pieces: Iterable[Calculation], last: date) -> Iterator[Calculation]:
    for done, piece in enumerate(pieces, start=1):
        if years_left := last.year - piece.state.day.year:
            report_progress(done / (done + years_left))
        yield piece


def _rules_for_the_next_day(index: Index) -> tuple[DefinitionVersion, date]:
    """Return the definition in force on the next day, and the last day on which it applies."""
    if not ((coming := index.coming_definition) and coming.effective_from and index.last_date):
        return index.current_definition, date.max
    if next_day_of(index) < coming.effective_from:
        return index.current_definition, coming.effective_from - ONE_DAY
    return coming, date.max


def _where_to_start(index: Index, known: LoadsKnown) -> _Start:
    last = index.last_run
    if last is None:
        return _Start(None, "First calculation", index.current_definition_id)
    if index.is_draft and last.definition_version_id != index.current_definition_id:
        return _Start(None, "The definition changed", index.current_definition_id)
    if index.is_draft and index.history_engine_version < ENGINE_VERSION:
        return _Start(None, "The engine was upgraded")
    change = first_change(index, last, known)
    if change is None or not index.is_draft:
        # A live index goes on from what it published. Only an approved correction may restate it.
        return _Start(state_on(last, last.last_day, StateCache()), "New days", unapplied_from=change and change.day)
    opening = state_before(index.id, change.day)
    return _Start(opening, f"Inputs changed from {change.day if opening else 'the start'}", change.position)


def state_before(index_id: str, day: date) -> State | None:
    """Return the state of the last published day before `day`, or None if there is no such day."""
    good = levels_of(index_id).filter(date__lt=day).values_list("date", flat=True).last()
    return state_on(run_in_force(index_id, good), good, StateCache()) if good else None
