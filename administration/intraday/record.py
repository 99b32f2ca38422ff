"""Intraday levels in the ledger: recording them, reading them back, and replaying them."""

import json
from collections import deque
from collections.abc import Iterable
from datetime import date
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from django.db import transaction

from administration.intraday.events import IntradayRecorded
from administration.intraday.models import Batch, Cycle
from administration.intraday.session import IntradaySession
from administration.intraday.ticks import Latest, tick_batches
from administration.ledger import blobs
from administration.ledger.errors import TamperingError
from administration.ledger.locks import locked
from administration.ledger.log import Act, append
from calculation.arrays import ONE_DAY
from calculation.intraday import Value

_SCHEMA = pa.schema(
    {
        "index": pa.string(),
        "date": pa.date32(),
        "level": pa.string(),
        "opened_at": pa.int64(),
        "time": pa.timestamp("us", "UTC"),
        "position": pa.int64(),
    }
)
_CYCLES_IN_A_BATCH = 120


def record_cycles() -> None:
    """Move the cycles that wait into the ledger."""
    with locked("intraday record"):
        while cycles := list(Cycle.objects.order_by("pk")[:_CYCLES_IN_A_BATCH]):
            table = _table_of(cycles).sort_by([("index", "ascending"), ("time", "ascending")])
            days = pc.min_max(table["date"]).as_py()
            with transaction.atomic():
                stored = blobs.store(blobs.parquet_of(table))
                Cycle.objects.filter(pk__in=[each.pk for each in cycles]).delete()
                recorded = IntradayRecorded(table=stored, rows=len(table), first_day=days["min"], last_day=days["max"])
                append(recorded, Act("system:intraday"), "intraday")


def _table_of(cycles: Iterable[Cycle]) -> pa.Table:
    rows = [(*row, cycle.at, cycle.position) for cycle in cycles for row in json.loads(bytes(cycle.levels))]
    columns = list(zip(*rows, strict=True)) or [()] * len(_SCHEMA)
    return pa.table(
        [pa.array(each).cast(field.type) for each, field in zip(columns, _SCHEMA, strict=True)], schema=_SCHEMA
    )


def levels_on(index_id: str, day: date) -> list[dict[str, Any]]:
    """In order of time."""
    waiting = _table_of(Cycle.objects.all())  # First, so that a cycle that moves meanwhile is not missed.
    batches = Batch.objects.filter(type=IntradayRecorded.type_name, first_day__lte=day, last_day__gte=day)
    wanted = (pc.field("index") == index_id) & (pc.field("date") == day)
    tables = chain([waiting], (blobs.fetch_table(each.table) for each in batches))
    rows = {row["time"]: row for table in tables for row in table.filter(wanted).to_pylist()}
    return [rows[time] for time in sorted(rows)]


def require_replayed(index_id: str, day: date) -> int:
    """Calculate each recorded level again from the ledger's ticks. Returns how many there are."""
    batches = deque(tick_batches(day - 2 * ONE_DAY).filter(first_day__lte=day + ONE_DAY))
    latest, sessions = Latest(), dict[int, IntradaySession]()
    for row in (rows := levels_on(index_id, day)):
        while batches and batches[0].position <= row["position"]:
            latest.add(batches.popleft())
        if (session := sessions.get(row["opened_at"])) is None:
            session = sessions[row["opened_at"]] = IntradaySession(day, row["opened_at"])
            session.open(index_id, row["opened_at"])
        level = session.value(index_id, session.spot(latest, row["time"]), dict[str, Value]()).level
        if level != row["level"]:
            raise TamperingError(
                f"{index_id} was {row['level']} at {row['time'].isoformat()}, but a replay gives {level}"
            )
    return len(rows)
