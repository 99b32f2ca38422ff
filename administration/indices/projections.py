from collections.abc import Iterator
from datetime import date
from typing import Any

import pyarrow as pa
from django.db import connection

from administration.indices import events
from administration.indices.events import IndexDefined, LevelsPublished, RebalanceAnnounced, StageChanged
from administration.indices.models import Announcement, DefinitionVersion, Index, Run
from administration.indices.queries.levels import levels_of
from administration.indices.runs.outputs import LEVEL_COLUMNS
from administration.ledger import blobs
from administration.ledger.models import Event
from administration.ledger.projecting import projects, projects_together
from administration.marketdata.checks.scope import Found
from administration.marketdata.models import Finding, finding_id
from administration.marketdata.projections import raise_findings


@projects(IndexDefined)
def list_definition(event: Event, defined: IndexDefined) -> None:
    version = DefinitionVersion.objects.create(
        position=event.position,
        index_id=defined.index,
        version=DefinitionVersion.objects.filter(index_id=defined.index).count() + 1,
        source=defined.source,
        effective_from=event.effective_date,
        actor=event.actor,
        recorded_at=event.recorded_at,
    )
    definition = version.definition
    if version.effective_from:  # It comes into force with its first run.
        below = {*Index.objects.get(id=defined.index).underlyings, *definition.underlying_indices}
        _order(event, defined.index, underlyings=sorted(below))
    else:
        drafted: dict[str, Any] = {
            "live_date": definition.live_date,
            "underlyings": definition.underlying_indices,
            "reads": {},
        }
        Index.objects.update_or_create(id=defined.index, defaults=_facts_of(version) | drafted)


def _facts_of(version: DefinitionVersion) -> dict[str, Any]:
    definition = version.definition
    return {
        "name": definition.name,
        "family": definition.family_id,
        "currency": definition.currency,
        "identifiers": definition.identifiers.model_dump(exclude_none=True),
        "current_definition": version,
    }


def _order(event: Event, index_id: str, **changes: Any) -> None:
    Index.objects.filter(id=index_id).update(ordered_at=event.position, **changes)


@projects(events.FinalDaySet)
def set_final_day(event: Event, final: events.FinalDaySet) -> None:
    _order(event, final.index, final_date=event.effective_date)


@projects(events.LevelWithheld)
def withhold(event: Event, level: events.LevelWithheld) -> None:
    _order(event, level.index, withheld=[*Index.objects.get(id=level.index).withheld, event.effective_date])


@projects(events.LevelsQueried)
def query_levels(event: Event, queried: events.LevelsQueried) -> None:
    Index.objects.filter(id=queried.index).update(unapplied_from=event.effective_date)
    if queried.causes:
        _order(event, queried.index)


@projects(events.LevelsSettled)
def settle_levels(event: Event, settled: events.LevelsSettled) -> None:
    _order(event, settled.index, unapplied_from=None, settled_at=settled.through)


@projects(events.EngineCompared)
def note_comparison(event: Event, compared: events.EngineCompared) -> None:
    _order(event, compared.index, history_engine_version=compared.engine_version)


@projects(StageChanged)
def set_stage(event: Event, changed: StageChanged) -> None:
    index = Index.objects.get(id=changed.index)
    index.stage, index.live_date = changed.stage, index.live_date or event.effective_date
    index.live_since = index.live_since or event.position
    index.save(update_fields=["stage", "live_date", "live_since"])


@projects(RebalanceAnnounced)
def list_announcement(event: Event, announced: RebalanceAnnounced) -> None:
    assert event.effective_date is not None
    Announcement.objects.create(position=event.position, rebalance_day=event.effective_date, **announced.model_dump())


def run_of(event: Event, published: LevelsPublished) -> Run:
    shared = {"engine_version", "known_at", "opening_day", "first_day", "last_day", "ended", "output", "new_versions"}
    shared |= {"publishes", "official_level"}
    return Run(
        position=event.position,
        index_id=published.index,
        definition_version_id=published.definition,
        opening_state=published.opening_state or "",
        states={day.isoformat(): digest for day, digest in published.states.items()},
        inputs=published.inputs,
        records=published.records,
        actor=event.actor,
        reason=event.reason,
        cause=event.cause,
        recorded_at=event.recorded_at,
        **published.model_dump(include=shared),
    )


@projects_together(LevelsPublished)
def list_runs(events: list[tuple[Event, LevelsPublished]]) -> None:
    runs = Run.objects.bulk_create(run_of(*each) for each in events)
    outputs = dict(blobs.fetch_tables(list({published.output for _, published in events})))
    rows = {published.index: list(level_rows(published, outputs[published.output])) for _, published in events}
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(_COPY_LEVELS) as copy:
        for run in runs:
            for row in rows[run.index_id]:
                copy.write_row((run.index_id, run.position, *row))
    definitions = dict(Index.objects.filter(id__in=rows).values_list("id", "current_definition"))
    ends = []
    for run, (_, published) in zip(runs, events, strict=True):
        _apply_what_is_rare(run, published, definitions[run.index_id])
        level = _last_level(published, rows[run.index_id])
        ends.append((run.index_id, run.position, run.last_day, level, published.unapplied_from, run.known_at))
    with connection.cursor() as cursor:
        cursor.execute(_MOVE_ON, [list(column) for column in zip(*ends, strict=True)])


def _apply_what_is_rare(run: Run, published: LevelsPublished, definition: int) -> None:
    index, changes = Index.objects.filter(id=published.index), dict[str, Any]()
    if published.opening_day is None:
        changes["history_engine_version"] = published.engine_version
    if published.official_level is not None:
        changes["imported_through"] = published.last_day
    if published.definition != definition:
        changes |= _facts_of(run.definition_version)
    if published.first_reads:
        reads = index.values_list("reads", flat=True)[0]
        more = {kind: sorted({*reads.get(kind, []), *names}) for kind, names in published.first_reads.items()}
        changes["reads"] = reads | more
    if changes:
        index.update(**changes)


def _last_level(published: LevelsPublished, rows: list[tuple]) -> str:
    if rows and rows[-1][0] == published.last_day:
        return rows[-1][2]
    last = levels_of(published.index, first=published.last_day, last=published.last_day).first()
    return last.level if last else ""


@projects_together(LevelsPublished)
def list_run_findings(events: list[tuple[Event, LevelsPublished]]) -> None:
    with_findings = Finding.objects.filter(index__in=[each.index for _, each in events], status=Finding.Status.OPEN)
    names = set(with_findings.values_list("index", flat=True))
    for event, published in events:
        if published.index in names or "findings" in published.records:
            _replace_findings(event, published)


def _replace_findings(event: Event, published: LevelsPublished) -> None:
    """The run's own replace those of the runs that it stands in for."""
    rows = blobs.fetch_table(published.records["findings"]).to_pylist() if "findings" in published.records else []
    found = {
        finding_id(each, published.index): each for each in (Found(*(row[name] for name in _FOUND)) for row in rows)
    }
    earlier = Finding.objects.filter(index=published.index, date__gt=published.opening_day or date.min)
    earlier.filter(status=Finding.Status.OPEN).exclude(id__in=found).update(
        status=Finding.Status.CLEARED, closed_by=event.position
    )
    standing = set(earlier.exclude(status=Finding.Status.CLEARED).values_list("id", flat=True)) if found else set()
    raise_findings(event, (each for key, each in found.items() if key not in standing), published.index)


_MOVE_ON = """
UPDATE indices_index SET
    last_run_id = run, last_date = day, last_level = level, unapplied_from = least(unapplied_from, unapplied),
    settled_at = greatest(settled_at, CASE WHEN least(unapplied_from, unapplied) IS NULL THEN known_at END)
FROM unnest(%s::text[], %s::bigint[], %s::date[], %s::text[], %s::date[], %s::bigint[])
    AS ends (index_id, run, day, level, unapplied, known_at)
WHERE id = index_id
"""
_FOUND = ("date", "instrument", "check", "message")
_COPY_LEVELS = f"COPY indices_levelversion (index_id, run_id, {', '.join(LEVEL_COLUMNS)}) FROM STDIN"


def level_rows(published: LevelsPublished, output: pa.Table) -> Iterator[tuple]:
    """The level versions that a run made, in `LEVEL_COLUMNS`."""
    versioned = output.select(LEVEL_COLUMNS).filter(output["version"].is_valid())
    yield from zip(*(column.to_pylist() for column in versioned.columns), strict=True)
    yield from ((day, version, "", None, "") for day, version in published.withdrawn.items())
