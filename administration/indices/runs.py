"""Bringing one index up to date: calculate first, lock last, publish with one event."""

from dataclasses import dataclass
from datetime import date

import pyarrow as pa
from django.db import transaction
from django.dispatch import Signal

from administration.indices.events import LevelsPublished
from administration.indices.holds import held_by, holding
from administration.indices.levels import latest_versions, levels_of
from administration.indices.models import Index, Run
from administration.indices.outputs import LEVEL_COLUMNS, output_table, record_tables
from administration.indices.reach import last_day_to_calculate, years_needed
from administration.indices.replay import RunMarket, StateCache, run_in_force, state_on, year_by_year
from administration.indices.staleness import first_change
from administration.ledger import blobs
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, append, head_position, writing
from administration.marketdata.calendars import record_calendars
from administration.marketdata.checking import check_new_data
from administration.marketdata.models import Load
from administration.marketdata.stored import LoadsKnown
from calculation.arrays import ONE_DAY, date_at
from calculation.engine import ENGINE_VERSION, Calculation
from calculation.state import State

_TRIES = 5
# Sent under the lock, so what a receiver appends commits with the levels.
run_published = Signal()


class _OvertakenError(Exception):
    """The index changed between the calculation and its publication."""


@dataclass(frozen=True)
class _Start:
    opening: State | None
    reason: str
    cause: int | None = None
    unapplied_from: date | None = None


def bring_up_to_date(index_id: str, actor: str, through: date | None = None, cause: int | None = None) -> Run | None:
    """Publish the days that are new and, on a draft, those whose inputs changed. Repeating it publishes nothing."""
    for _ in range(_TRIES):
        try:
            return _run(Index.named(index_id), actor, through, cause)
        except _OvertakenError:
            continue
    raise ConflictError(f"{index_id} changed during each of {_TRIES} calculations; try again")


def _run(index: Index, actor: str, asked: date | None, cause: int | None) -> Run | None:
    definition, position = index.definition, head_position()
    survey = RunMarket(definition, position)
    through = last_day_to_calculate(definition, survey, asked, index)
    record_calendars(definition.calendar_codes, *years_needed(definition, survey, through), actor)

    # A live index reads no data that the checks have not seen.
    market = RunMarket(definition, head_position() if index.is_draft else check_new_data())
    start = _where_to_start(index, market.loads.position)
    pieces = list(year_by_year(definition, start.opening, market, through))
    held = holding(index, market.loads.asked, pieces[-1].state.day) if len(pieces[-1].days) else []
    if held:  # The days before the first finding may go out.
        market = RunMarket(definition, market.loads.position)
        pieces = list(year_by_year(definition, start.opening, market, held[0].date - ONE_DAY))
    run = _publish(index, market, start, pieces, Act(actor, start.reason), start.cause or cause)
    if held:
        raise held_by(index.id, held)
    return run


def _publish(
    index: Index, market: RunMarket, start: _Start, pieces: list[Calculation], act: Act, cause: int | None
) -> Run | None:
    definition = index.definition
    states, closing = [piece.state for piece in pieces], pieces[-1].state
    opening_day = start.opening.day if start.opening else None
    if closing.day == opening_day == index.last_date:
        return None

    table, withdrawn = _with_versions(index, output_table(pieces, definition.rounding.level), opening_day)
    with transaction.atomic():
        StateCache().keep(states)
        published = LevelsPublished(
            index=index.id,
            definition=index.current_definition_id,
            engine_version=ENGINE_VERSION,
            known_at=market.loads.position,
            opening_day=opening_day,
            opening_state=start.opening.digest if start.opening else None,
            first_day=date_at(pieces[0].days, 0) if len(table) else None,
            last_day=closing.day,
            states={state.day: state.digest for state in states},
            ended=closing.ended,
            output=blobs.store(blobs.parquet_of(table)),
            records={name: blobs.store(blobs.parquet_of(rows)) for name, rows in record_tables(pieces).items()},
            new_versions=len(table) - table["version"].null_count,
            withdrawn=withdrawn,
            inputs=market.used,
            first_reads=_first_reads(index, market),
            unapplied_from=start.unapplied_from,
        )
        with writing():
            unchanged = {name: getattr(index, name) for name in ("stage", "last_run_id", "current_definition_id")}
            late_weights = Load.objects.filter(kind="weights", family=index.family, position__gt=market.loads.position)
            if not Index.objects.filter(id=index.id, **unchanged).exists() or late_weights.exists():
                raise _OvertakenError
            event = append(published, act, index.id, closing.day, cause)
            run_published.send(Run, event=event, family=index.family)
    return Run.objects.get(position=event.position)


def _where_to_start(index: Index, position: int) -> _Start:
    last = index.last_run
    if last is None:
        return _Start(None, "First calculation", index.current_definition_id)
    if last.definition_version_id != index.current_definition_id:
        return _Start(None, "The definition changed", index.current_definition_id)
    change = first_change(index, last, LoadsKnown(position))
    if change is None or not index.is_draft:
        # A live index goes on from what it published. Only an approved correction may restate it.
        return _Start(state_on(last, last.last_day, StateCache()), "New days", unapplied_from=change and change.day)
    opening = state_before(index.id, change.day)
    return _Start(opening, f"Inputs changed from {change.day if opening else 'the start'}", change.position)


def state_before(index_id: str, day: date) -> State | None:
    """That of the last published day before `day`."""
    good = levels_of(index_id).filter(date__lt=day).values_list("date", flat=True).last()
    return state_on(run_in_force(index_id, good), good, StateCache()) if good else None


def _with_versions(index: Index, table: pa.Table, opening_day: date | None) -> tuple[pa.Table, dict[date, int]]:
    """Give a version to each day whose level is new or different, and withdraw the days that are gone."""
    standing = latest_versions(index.id).filter(date__gt=opening_day or date.min)
    earlier = {row[0]: row[1:] for row in standing.values_list(*LEVEL_COLUMNS)}
    versions = []
    for day, *level in zip(
        *(table[name].to_pylist() for name in ("date", "level", "unrounded", "carried")), strict=True
    ):
        version, *before = earlier.pop(day, (0,))
        versions.append(None if before == level else version + 1)
    withdrawn = {day: version + 1 for day, (version, level, *_) in sorted(earlier.items()) if level}
    return table.add_column(1, "version", pa.array(versions, pa.int32())), withdrawn


def _first_reads(index: Index, market: RunMarket) -> dict[str, list[str]]:
    known = {(kind, name) for kind, names in index.reads.items() for name in names}
    first: dict[str, list[str]] = {}
    for kind, name in sorted(market.loads.asked - known):
        first.setdefault(kind, []).append(name)
    return first
