"""One run becomes one event, with a new version for each level that differs."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import pyarrow as pa
from django.db import connection, transaction
from django.dispatch import Signal

from administration.indices.events import LevelsPublished
from administration.indices.levels import versions_of
from administration.indices.models import DefinitionVersion, Index, Run
from administration.indices.outputs import LEVEL_COLUMNS, output_table, record_tables
from administration.indices.projections import run_of
from administration.indices.replay import RunMarket, StateCache
from administration.ledger import blobs
from administration.ledger.log import Act, append, writing
from administration.marketdata.changes import touches
from administration.marketdata.models import Load
from administration.marketdata.readers.kinds import KINDS
from administration.marketdata.stored import LoadsKnown
from calculation.arrays import date_at
from calculation.engine import ENGINE_VERSION, Calculation
from calculation.state import State

# Sent under the lock, so what a receiver appends commits with the levels.
run_published = Signal()
_CHANGES = """
SELECT stage, last_run_id, current_definition_id, ordered_at, %(read_at)s < greatest(
    (SELECT greatest(max(position), max(withdrawn_at)) FROM marketdata_load),
    (SELECT max(position) FROM marketdata_exclusion), 0
) FROM indices_index WHERE id = %(index)s
"""


class OvertakenError(Exception):
    """The index changed between the calculation and its publication."""


@dataclass(frozen=True)
class Stretch:
    """Days that were calculated under one definition, and are not yet published."""

    version: DefinitionVersion
    market: RunMarket
    opening: State | None
    pieces: list[Calculation]
    goes_on: bool = False  # another stretch follows, so later levels are not withdrawn
    official_level: float | None = None  # its days are those of an imported history

    @property
    def closing(self) -> State:
        return self.pieces[-1].state

    @property
    def has_days(self) -> bool:
        return bool(len(self.pieces[-1].days))


def publish(
    index: Index,
    stretch: Stretch,
    act: Act,
    cause: int | None,
    official: pa.Table | None = None,
    on_latest_data: bool = False,
    **marks: Any,
) -> Run | None:
    """`official` levels stand in for the calculated ones. `marks` are further fields of the event.

    With `on_latest_data`, it is overtaken by any data for its days that came after it was calculated.
    """
    market, opening, pieces, closing = stretch.market, stretch.opening, stretch.pieces, stretch.closing
    opening_day, states = opening.day if opening else None, [piece.state for piece in pieces]
    if closing.day == opening_day == index.last_date:
        return None

    table = official or output_table(pieces, stretch.version.definition.rounding.level)
    versions, withdrawn = (
        _versions(index, table, stretch, bool(official)) if marks.get("publishes", True) else ([None] * len(table), {})
    )
    table = table.add_column(1, "version", pa.array(versions, pa.int32()))
    with transaction.atomic():
        StateCache().keep(states)
        published = LevelsPublished(
            index=index.id,
            definition=stretch.version.position,
            engine_version=ENGINE_VERSION,
            known_at=market.loads.position,
            opening_day=opening_day,
            opening_state=opening.digest if opening else None,
            first_day=date_at(pieces[0].days, 0) if stretch.has_days else None,
            last_day=closing.day,
            states={state.day: state.digest for state in states},
            ended=closing.ended,
            official_level=stretch.official_level,
            output=blobs.store(blobs.parquet_of(table)),
            records={name: blobs.store(blobs.parquet_of(rows)) for name, rows in record_tables(pieces).items()},
            new_versions=len(table) - table["version"].null_count,
            withdrawn=withdrawn,
            inputs=market.used,
            first_reads=_first_reads(index, market),
            **{"unapplied_from": None} | marks,
        )
        with writing() as head:
            _require_unchanged(index, market.loads.position, head.size, closing.day if on_latest_data else None)
            event = append(published, act, index.id, closing.day, cause)
            facts = {"is_live": not index.is_draft, "is_restated": opening_day != index.last_date}
            run_published.send(Run, event=event, family=index.family, index_id=index.id, **facts)
    return run_of(event, published)


def _require_unchanged(index: Index, read_at: int, head: int, through: date | None) -> None:
    with connection.cursor() as cursor:  # One statement, since every other writer waits meanwhile.
        cursor.execute(_CHANGES, {"index": index.id, "read_at": read_at})
        *now, has_new_data = cursor.fetchone()
    if now != [index.stage, index.last_run_id, index.current_definition_id, index.ordered_at]:
        raise OvertakenError
    if has_new_data and (
        Load.objects.filter(kind="weights", family=index.family, position__gt=read_at).exists()
        or (through and touches(read_at, LoadsKnown(head), KINDS, through))
    ):
        raise OvertakenError


def _versions(
    index: Index, table: pa.Table, stretch: Stretch, is_import: bool
) -> tuple[list[int | None], dict[date, int]]:
    """A version for each day whose level is new or different, and for each that is gone."""
    standing = (
        versions_of(index.id).order_by("version").filter(date__gt=stretch.opening.day if stretch.opening else date.min)
    )
    standing = standing.filter(date__lte=stretch.closing.day) if stretch.goes_on else standing
    earlier = {row[0]: row[1:] for row in standing.values_list(*LEVEL_COLUMNS)}
    versions = []
    columns = (table[name].to_pylist() for name in ("date", "level", "unrounded", "carried"))
    for day, *level in zip(*columns, strict=True):
        version, *before = earlier.pop(day, (0,))
        versions.append(None if (before == level and not is_import) or day in index.withheld else version + 1)
    return versions, {day: version + 1 for day, (version, level, *_) in sorted(earlier.items()) if level}


def _first_reads(index: Index, market: RunMarket) -> dict[str, list[str]]:
    known = {kind: set(names) for kind, names in index.reads.items()}
    first: dict[str, list[str]] = {}
    for kind, name in sorted(each for each in market.loads.asked if each[1] not in known.get(each[0], ())):
        first.setdefault(kind, []).append(name)
    return first
