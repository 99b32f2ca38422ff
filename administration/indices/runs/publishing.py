"""One run becomes one event, with a new version for each level that differs."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import pyarrow as pa
from django.db import transaction
from django.dispatch import Signal

from administration.indices.events import GateRecord, LevelsPublished
from administration.indices.models import DefinitionVersion, Index, LevelVersion, Run
from administration.indices.projections import run_of
from administration.indices.runs.outputs import LEVEL_COLUMNS, output_table, record_tables
from administration.indices.runs.replay import RunMarket, StateCache
from administration.ledger import blobs
from administration.ledger.errors import HeldError
from administration.ledger.log import Act, Fact, append_all, writing
from administration.marketdata.changes import DataChange, touches
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.stored import LoadsKnown
from administration.marketdata.stored_quotes import EVERY_NAME
from calculation.arrays import date_at
from calculation.engine import ENGINE_VERSION, Calculation
from calculation.state import State

# Sent under the lock with a list of `Published`, so what a receiver appends commits with the levels.
runs_published = Signal()


class OvertakenError(Exception):
    """The index changed between the calculation and its publication."""


@dataclass(frozen=True)
class PendingRun:
    """Days that were calculated under one definition, and are not yet published."""

    version: DefinitionVersion
    market: RunMarket
    opening: State | None
    pieces: list[Calculation]
    goes_on: bool = False  # another run follows, so later levels are not withdrawn
    official_level: float | None = None  # its days are those of an imported history
    is_restatement: bool = False  # a correction case decided it

    @property
    def closing(self) -> State:
        return self.pieces[-1].state

    @property
    def has_days(self) -> bool:
        return bool(len(self.pieces[-1].days))

    @property
    def opening_day(self) -> date | None:
        return self.opening.day if self.opening else None


@dataclass(frozen=True)
class Publication:
    """A pending run, with all that its event will record."""

    index: Index
    stretch: PendingRun
    act: Act
    cause: int | None
    official: pa.Table | None = None  # levels that stand in for the calculated ones
    on_latest_data: bool = False  # it is overtaken by data that it reads for its days that came after it was calculated
    marks: dict[str, Any] = field(default_factory=dict)  # further fields of the event


class Published(NamedTuple):
    run: Run
    index_before: Index


class Clearance(NamedTuple):
    """What the gate says about a pending run: a record for each day that may go out, and why the next may not."""

    records: list[GateRecord]
    refusal: HeldError | None = None


# The gate builds on the timetable, which builds on this module, so `site/registries.py` puts it here.
GATE: list[Callable[[Index, PendingRun, str], Clearance]] = []


def clearance_of(index: Index, pending: PendingRun, caller: str) -> Clearance:
    (gate,) = GATE
    return gate(index, pending, caller)


def publish(
    index: Index, stretch: PendingRun, act: Act, cause: int | None, official: pa.Table | None = None, **marks: Any
) -> Run | None:
    """Publish one run and return it, or return None if it has nothing new."""
    if stretch.closing.day == stretch.opening_day == index.last_date:
        return None
    on_latest_data = not index.is_draft and not stretch.is_restatement
    if not (runs := publish_together([Publication(index, stretch, act, cause, official, on_latest_data, marks)])):
        raise OvertakenError
    return runs[0]


def publish_together(publications: Sequence[Publication]) -> list[Run]:
    """Publish runs of different indices under one hold of the lock. Those that were overtaken are left out."""
    publications = list(map(_through_the_gate, publications))
    earlier, contents = _versions_since_opening(publications), list[bytes]()
    prepared = [(each, _payload(each, earlier[each.index.id], contents)) for each in publications]
    with transaction.atomic():
        StateCache().keep(piece.state for each in publications for piece in each.stretch.pieces)
        blobs.store_all(contents)
        with writing() as head:
            overtaken = _overtaken(publications, head.size)
            prepared = [(each, payload) for each, payload in prepared if each.index.id not in overtaken]
            events = append_all([Fact(run, each.act, run.index, run.last_day, each.cause) for each, run in prepared])
            published = [
                Published(run_of(event, run), each.index) for event, (each, run) in zip(events, prepared, strict=True)
            ]
            runs_published.send(Run, published=published)
        transaction.set_rollback(not published)
    return [each.run for each in published]


def _through_the_gate(publication: Publication) -> Publication:
    """No live level is published without the gate's record. One that has none yet must pass as a whole, now."""
    if publication.index.is_draft or "gate" in publication.marks:
        return publication
    records, refusal = clearance_of(publication.index, publication.stretch, publication.act.actor)
    if refusal:
        raise refusal
    return replace(publication, marks=publication.marks | {"gate": records})


def _payload(publication: Publication, earlier: dict[date, tuple], contents: list[bytes]) -> LevelsPublished:
    """Return a run's event, and add the blobs that it names to `contents`."""

    def blob_of(rows: pa.Table) -> str:
        contents.append(blobs.parquet_of(rows))
        return blobs.digest(contents[-1])

    index, stretch = publication.index, publication.stretch
    table = publication.official or output_table(stretch.pieces, stretch.version.definition.rounding.level)
    publishes = publication.marks.get("publishes", True)
    versions, withdrawn = _versions(publication, table, earlier) if publishes else ([None] * len(table), {})
    table = table.add_column(1, "version", pa.array(versions, pa.int32()))
    return LevelsPublished(
        index=index.id,
        definition=stretch.version.position,
        engine_version=ENGINE_VERSION,
        known_at=stretch.market.loads.position,
        opening_day=stretch.opening_day,
        opening_state=stretch.opening.digest if stretch.opening else None,
        first_day=date_at(stretch.pieces[0].days, 0) if stretch.has_days else None,
        last_day=stretch.closing.day,
        states={piece.state.day: piece.state.digest for piece in stretch.pieces},
        ended=stretch.closing.ended,
        official_level=stretch.official_level,
        output=blob_of(table),
        records={name: blob_of(rows) for name, rows in record_tables(stretch.pieces).items()},
        new_versions=len(table) - table["version"].null_count,
        withdrawn=withdrawn,
        inputs=stretch.market.used,
        first_reads=_first_reads(index, stretch.market),
        **{"unapplied_from": None} | publication.marks,
    )


def _overtaken(publications: Sequence[Publication], head: int) -> set[str]:
    """Return the indices that changed, or whose data did, after their runs were calculated."""
    fields, now = ("stage", "last_run_id", "current_definition_id", "ordered_at"), LoadsKnown(head)
    indices = Index.objects.filter(id__in=[each.index.id for each in publications])
    standing = {name: values for name, *values in indices.values_list("id", *fields)}

    def is_overtaken(each: Publication) -> bool:
        since = touches(each.stretch.market.loads.position, now, KINDS)
        return (
            standing[each.index.id] != [getattr(each.index, name) for name in fields]
            or any(touch.kind == "weights" and each.index.family in touch.names for touch in since)
            or (each.on_latest_data and any(_concerns(touch, each.stretch) for touch in since))
        )

    return {each.index.id for each in publications if is_overtaken(each)}


def _concerns(touch: DataChange, stretch: PendingRun) -> bool:
    named = ((touch.kind, name) for name in (*touch.names, EVERY_NAME))
    return touch.first <= stretch.closing.day and not stretch.market.loads.asked.isdisjoint(named)


def _versions_since_opening(publications: Sequence[Publication]) -> dict[str, dict[date, tuple]]:
    """Return, by index and day, the last version of each level that the runs would replace."""
    by_opening, found = defaultdict[date, list[str]](list), defaultdict[str, dict[date, tuple]](dict)
    for each in publications:
        by_opening[each.stretch.opening_day or date.min].append(each.index.id)
    for day, names in by_opening.items():
        versions = LevelVersion.objects.filter(index_id__in=names, date__gt=day).order_by("version")
        for row in versions.values_list("index_id", *LEVEL_COLUMNS):
            found[row[0]][row[1]] = row[2:]
    return found


def _versions(
    publication: Publication, table: pa.Table, earlier: dict[date, tuple]
) -> tuple[list[int | None], dict[date, int]]:
    """Return a version for each day whose level is new or different, and for each day that no longer has one."""
    versions, stretch = [], publication.stretch
    columns = (table[name].to_pylist() for name in ("date", "level", "unrounded", "carried"))
    for day, *level in zip(*columns, strict=True):
        version, *before = earlier.pop(day, (0,))
        is_same = before == level and not publication.official
        versions.append(None if is_same or day in publication.index.withheld else version + 1)
    last = stretch.closing.day if stretch.goes_on else date.max
    return versions, {
        day: version + 1 for day, (version, level, *_) in sorted(earlier.items()) if level and day <= last
    }


def _first_reads(index: Index, market: RunMarket) -> dict[str, list[str]]:
    known, first = {kind: set(names) for kind, names in index.reads.items()}, dict[str, list[str]]()
    for kind, name in sorted(each for each in market.loads.asked if each[1] not in known.get(each[0], ())):
        first.setdefault(kind, []).append(name)
    return first
