"""Intraday levels in the ledger: recording them, reading them back, and replaying them."""

import json
from collections import deque
from collections.abc import Iterable
from datetime import date, datetime
from itertools import chain
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from django.db import transaction
from django.db.models import QuerySet

from administration.intraday.doubted_quotes import DoubtedQuotes
from administration.intraday.erroneous import marks_on
from administration.intraday.events import IntradayRecorded
from administration.intraday.models import Batch, Cycle
from administration.intraday.session import IntradaySession
from administration.intraday.ticks import Latest, Substitute, tick_batches, ticks_in
from administration.ledger import blobs
from administration.ledger.errors import TamperingError
from administration.ledger.locks import locked
from administration.ledger.log import Act, append
from administration.ledger.models import Event
from administration.ledger.payloads import payload_as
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
_LEFT_OUT = pa.schema(
    {"time": pa.timestamp("us", "UTC"), "position": pa.int64(), "date": pa.date32(), "left_out": pa.string()}
)
_CYCLES_IN_A_BATCH = 120


class LeftOut(NamedTuple):
    """What one cycle doubted on one day, and so did not use."""

    substitutes: list[Substitute]
    quotes: list[DoubtedQuotes]

    @classmethod
    def decode(cls, text: str) -> "LeftOut":
        substitutes, quotes = json.loads(text)
        return cls(list(map(Substitute._make, substitutes)), list(map(DoubtedQuotes._make, quotes)))

    def ticks_used(self) -> list[tuple]:
        """Return the earlier ticks that stood in, in the form of `ticks_in`."""
        return [(day, is_fx, name, *tick) for day, is_fx, name, tick in self.substitutes if tick]


def record_cycles() -> None:
    """Move the cycles that wait into the ledger."""
    with locked("intraday record"):
        while cycles := list(Cycle.objects.order_by("pk")[:_CYCLES_IN_A_BATCH]):
            table = _table_of(cycles).sort_by([("index", "ascending"), ("time", "ascending")])
            days, left_out = pc.min_max(table["date"]).as_py(), _left_out_of(cycles)
            with transaction.atomic():
                stored = blobs.store(blobs.parquet_of(table))
                Cycle.objects.filter(pk__in=[each.pk for each in cycles]).delete()
                recorded = IntradayRecorded(
                    table=stored,
                    rows=len(table),
                    first_day=days["min"],
                    last_day=days["max"],
                    left_out=blobs.store(blobs.parquet_of(left_out)) if len(left_out) else "",
                )
                append(recorded, Act("system:intraday"), "intraday")


def _table_of(cycles: Iterable[Cycle]) -> pa.Table:
    rows = [(*row, cycle.at, cycle.position) for cycle in cycles for row in json.loads(bytes(cycle.levels))]
    columns = list(zip(*rows, strict=True)) or [()] * len(_SCHEMA)
    return pa.table(
        [pa.array(each).cast(field.type) for each, field in zip(columns, _SCHEMA, strict=True)], schema=_SCHEMA
    )


def _left_out_of(cycles: Iterable[Cycle]) -> pa.Table:
    rows = [
        {"time": cycle.at, "position": cycle.position, "date": date.fromisoformat(day), "left_out": json.dumps(each)}
        for cycle in cycles
        for day, each in json.loads(cycle.left_out).items()
    ]
    return pa.Table.from_pylist(rows, _LEFT_OUT)


def _recorded_batches(day: date) -> QuerySet[Batch]:
    return Batch.objects.filter(type=IntradayRecorded.type_name, first_day__lte=day, last_day__gte=day)


def levels_on(index_id: str, day: date) -> list[dict[str, Any]]:
    """Return the day's levels in order of time. Each says whether it is `erroneous`, with the `remark` why."""
    waiting = _table_of(Cycle.objects.all())  # First, so that a cycle that moves meanwhile is not missed.
    batches, marks = _recorded_batches(day), marks_on([index_id], [day])
    wanted = (pc.field("index") == index_id) & (pc.field("date") == day)
    tables = chain([waiting], (blobs.fetch_table(each.table) for each in batches))
    rows = {row["time"]: row for table in tables for row in table.filter(wanted).to_pylist()}
    for time, row in rows.items():
        remark = next((each.reason for each in reversed(marks) if each.covers(time)), "")
        row |= {"erroneous": bool(remark), "remark": remark}
    return [rows[time] for time in sorted(rows)]


def columns_of(levels: Iterable[dict[str, Any]]) -> tuple[str, ...]:
    """Return the header of a day's CSV. It has only its first two columns unless a level is erroneous."""
    return ("time", "level", "erroneous", "remark") if any(row["erroneous"] for row in levels) else ("time", "level")


def _left_out_on(day: date) -> dict[tuple[datetime, int], LeftOut]:
    """Return what each cycle left out, by the cycle's time and position."""
    waiting = _left_out_of(Cycle.objects.all())  # First, for the same reason as in `levels_on`.
    events = Event.objects.filter(position__in=_recorded_batches(day).values("position"))
    stored = (payload_as(IntradayRecorded, each).left_out for each in events)
    tables = chain([waiting], (blobs.fetch_table(each) for each in stored if each))
    rows = (row for table in tables for row in table.filter(pc.field("date") == day).to_pylist())
    return {(row["time"], row["position"]): LeftOut.decode(row["left_out"]) for row in rows}


def require_replayed(index_id: str, day: date) -> int:
    """Calculate each recorded level again from the ledger's ticks. Returns how many there are.

    What a cycle left out is taken from its record, so a change to the checks cannot alter a replay.
    """
    rows, left_out = levels_on(index_id, day), _left_out_on(day)
    batches = deque(tick_batches(day - 2 * ONE_DAY).filter(first_day__lte=day + ONE_DAY))
    latest, sessions = Latest(), dict[tuple, IntradaySession]()
    unseen = {each for cycle in left_out.values() for each in cycle.ticks_used()}
    for row in rows:
        while batches and batches[0].position <= row["position"]:
            latest.add(batch := batches.popleft())
            unseen.difference_update(ticks_in(batch) if unseen else ())
        cycle = left_out.get((row["time"], row["position"]), LeftOut([], []))
        if not unseen.isdisjoint(cycle.ticks_used()):
            raise TamperingError(f"{index_id} at {row['time'].isoformat()} rests on a tick that was never received")
        if (session := sessions.get(key := (row["opened_at"], *cycle.quotes))) is None:
            session = sessions[key] = IntradaySession(day, row["opened_at"], cycle.quotes)
            session.open(index_id, row["opened_at"])
        spot = session.spot(latest.using(cycle.substitutes), row["time"])
        if (level := session.value(index_id, spot, dict[str, Value]()).level) != row["level"]:
            raise TamperingError(
                f"{index_id} was {row['level']} at {row['time'].isoformat()}, but a replay gives {level}"
            )
    return len(rows)
