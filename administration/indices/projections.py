from collections.abc import Iterator
from datetime import date
from typing import Any

import pyarrow as pa
from django.db import connection

from administration.indices import events
from administration.indices.events import IndexDefined, LevelsPublished, RebalanceAnnounced, StageChanged
from administration.indices.levels import levels_of
from administration.indices.models import Announcement, DefinitionVersion, Index, Run
from administration.indices.outputs import LEVEL_COLUMNS
from administration.ledger import blobs
from administration.ledger.models import Event
from administration.ledger.projecting import projects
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


@projects(events.LevelsSettled)
def settle_levels(event: Event, settled: events.LevelsSettled) -> None:
    _order(event, settled.index, unapplied_from=None, settled_at=settled.through)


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


@projects(LevelsPublished)
def list_run(event: Event, published: LevelsPublished) -> None:
    (run := run_of(event, published)).save(force_insert=True)
    output = blobs.fetch_table(published.output)
    rows = list(level_rows(published, output))
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(_COPY_LEVELS) as copy:
        for row in rows:
            copy.write_row((published.index, event.position, *row))
    indices = Index.objects.filter(id=published.index)
    definition, unapplied_from, settled_at = indices.values_list("current_definition", "unapplied_from", "settled_at")[
        0
    ]
    changes = {"last_run": run, "last_date": published.last_day, "last_level": _last_level(published, rows)}
    if published.official_level is not None:
        changes["imported_through"] = published.last_day
    if published.definition != definition:
        changes |= _facts_of(run.definition_version)
    if published.first_reads:
        reads = indices.values_list("reads", flat=True)[0]
        more = {kind: sorted({*reads.get(kind, []), *names}) for kind, names in published.first_reads.items()}
        changes["reads"] = reads | more
    if unapplied_from := min(filter(None, (unapplied_from, published.unapplied_from)), default=None):
        changes["unapplied_from"] = unapplied_from
    else:
        changes["settled_at"] = max(settled_at, published.known_at)
    indices.update(**changes)


def _last_level(published: LevelsPublished, rows: list[tuple]) -> str:
    if rows and rows[-1][0] == published.last_day:
        return rows[-1][2]
    last = levels_of(published.index, first=published.last_day, last=published.last_day).first()
    return last.level if last else ""


@projects(LevelsPublished)
def list_run_findings(event: Event, published: LevelsPublished) -> None:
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


_FOUND = ("date", "instrument", "check", "message")
_COPY_LEVELS = f"COPY indices_levelversion (index_id, run_id, {', '.join(LEVEL_COLUMNS)}) FROM STDIN"


def level_rows(published: LevelsPublished, output: pa.Table) -> Iterator[tuple]:
    """The level versions that a run made, in `LEVEL_COLUMNS`."""
    versioned = output.select(LEVEL_COLUMNS).filter(output["version"].is_valid())
    yield from zip(*(column.to_pylist() for column in versioned.columns), strict=True)
    yield from ((day, version, "", None, "") for day, version in published.withdrawn.items())
