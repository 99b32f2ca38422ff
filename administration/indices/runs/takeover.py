"""An index that another administrator has run so far: its official history, beside our replay."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import pyarrow as pa

from administration.indices.events import HistoryImported
from administration.indices.models import DefinitionVersion, Index
from administration.indices.queries.levels import levels_of
from administration.indices.runs.publishing import PendingRun, publish
from administration.indices.runs.replay import RunMarket, year_by_year
from administration.ledger import blobs
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, append, head_position, writing
from administration.ledger.models import Event
from administration.ledger.payloads import payload_as
from administration.marketdata.kinds.prices import PRICES
from administration.marketdata.readers.options import Options
from administration.marketdata.readers.reading import read
from calculation.continuing import at_level
from calculation.errors import IndexLedgerError
from calculation.rounding import to_text


class Compared(NamedTuple):
    day: date
    official: str
    ours: str | None

    @property
    def basis_points(self) -> float | None:
        return float(10_000 * (Decimal(self.ours) / Decimal(self.official) - 1)) if self.ours else None


def import_history(index_id: str, content: bytes, file: str, options: Options, act: Act) -> Event:
    """Record a draft's official levels, in place of any earlier import. They are published when it goes live."""
    act.require_reason()
    reading = read(PRICES, content, file, replace(options, instrument=options.instrument or index_id))
    table = reading.table
    with writing():
        if not (index := Index.named(index_id)).is_draft:
            raise ConflictError(f"{index_id} is {index.stage}; only a draft can take over a history")
        decimals = index.definition.rounding.level
        if finer := [level for level in table["close"].to_pylist() if float(to_text(level, decimals)) != level]:
            raise IndexLedgerError(
                f"The level {finer[0]} has more than the {decimals} decimals that {index_id} publishes"
            )
        names = {"file": blobs.store(content), "table": blobs.store(blobs.parquet_of(table))}
        # A repeated request keeps its first record, though the synonyms or the release have changed since.
        first = act.key and Event.objects.filter(idempotency_key=act.key, type=HistoryImported.type_name).first()
        record = payload_as(HistoryImported, first).reading if first else reading.record
        return append(HistoryImported(index=index_id, file_name=file, reading=record, **names), act, index_id)


def last_import(index_id: str) -> Event | None:
    return Event.objects.filter(subject=index_id, type=HistoryImported.type_name).order_by("position").last()


def compared(index: Index, imported: Event) -> list[Compared]:
    """Return each official level beside the one that the draft had calculated."""
    table, decimals = blobs.fetch_table(imported.content["table"]), index.definition.rounding.level
    taken_over = index.runs.exclude(official_level=None).values_list("position", flat=True).first()
    ours = dict(levels_of(index.id, taken_over and taken_over - 1).values_list("date", "level"))
    official = sorted(zip(table["date"].to_pylist(), table["close"].to_pylist(), strict=True))
    return [Compared(day, to_text(level, decimals), ours.get(day)) for day, level in official]


def take_over(index: Index, imported: Event, act: Act) -> None:
    """Publish the official levels. The next day goes on from the last of them, with the holdings of our replay."""
    rows, definition = compared(index, imported), index.definition
    if rows[-1].ours is None:
        raise ConflictError(f"{index.id} has no level of its own on {rows[-1].day}, the last official day")
    levels = [row.official for row in rows]
    columns = {"date": [row.day for row in rows], "level": levels, "unrounded": list(map(float, levels))}
    official = pa.table(columns | {"carried": [""] * len(rows)})
    market = RunMarket(definition, head_position())
    pending = ending_at(index.current_definition, market, rows[-1].day, float(rows[-1].official))
    publish(index, pending, Act(act.actor, "Imported history"), imported.position, official)


def ending_at(version: DefinitionVersion, market: RunMarket, day: date, level: float) -> PendingRun:
    """Replay a definition from its start, and scale its last state to the official level."""
    *pieces, last = year_by_year(version.definition, None, market, day)
    if last.state.day != day or last.state.ended:
        raise ConflictError(f"Our replay of {version.index_id} has no level to go on from on {day}")
    pieces.append(replace(last, state=at_level(last.state, version.definition, level, market)))
    return PendingRun(version, market, None, pieces, official_level=level)
