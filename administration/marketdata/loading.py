"""Recording files in the ledger, and taking them back."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import pyarrow as pa
from django.db import transaction

from administration.ledger import blobs
from administration.ledger.errors import ConflictError, NotFoundError
from administration.ledger.log import Act, append, head_position, repeat_of, writing
from administration.ledger.models import Event
from administration.ledger.payloads import payload_as
from administration.ledger.visibility import family_subject
from administration.marketdata.admission import Delivery, admitted, direct_adjustments
from administration.marketdata.events import DataLoaded, DiscretionUsed, LoadWithdrawn
from administration.marketdata.kinds.aliases import ALIASES
from administration.marketdata.kinds.instruments import INSTRUMENTS
from administration.marketdata.models import Load
from administration.marketdata.readers.provenance import ReadingRecord
from administration.marketdata.readers.reading import Reading


@dataclass(frozen=True)
class Loaded:
    load: Load
    is_new: bool

    def __str__(self) -> str:
        load = self.load
        if self.is_new:
            return f"{load.file_name}: {load.rows:,} rows of {load.kind} at position {load.position}"
        since = " and withdrawn since" if load.withdrawn_at else ""
        return f"{load.file_name}: already loaded at position {load.position}{since}, so nothing changed"


@contextmanager
def recording(delivery: Delivery, act: Act) -> Iterator[list[Loaded]]:
    """Record all of the files or none. The body runs in the same transaction, to queue the work they call for."""
    readings = admitted(delivery, act.reason)
    with transaction.atomic():
        payloads = [
            payload_for(each, delivery, blobs.store(each.content), blobs.store(blobs.parquet_of(each.table)))
            for each in readings
        ]
        with writing():
            keys = [act.key and (f"{act.key}/{payload.kind}" if len(payloads) > 1 else act.key) for payload in payloads]
            yield [
                _record(payload, reading.table, replace(act, key=key), delivery.again)
                for payload, reading, key in zip(payloads, readings, keys, strict=True)
            ]


def payload_for(reading: Reading, delivery: Delivery, file: str, table: str) -> DataLoaded:
    """Return the event that records one file of a delivery, and how it was read."""
    payload = delivery.event(
        kind=reading.kind.name,
        family=delivery.family if reading.kind.by_family else "",
        source=delivery.source.name if delivery.source else "",
        priority=delivery.source.priority if delivery.source else 0,
        file_name=reading.file,
        file=file,
        table=table,
        rows=len(reading.table),
        notes=[*reading.notes, *reading.warnings],
        reading=_record_of(reading, delivery),
    )
    return _as_first_requested(payload)


def _record_of(reading: Reading, delivery: Delivery) -> ReadingRecord:
    if not reading.kind.aliased_columns:
        return reading.record
    # Such files count for their delivery even if they were loaded before, and have been replaced since.
    beside: dict[str, list[str]] = {}
    for each in (each for each in delivery.readings if each.kind in (INSTRUMENTS, ALIASES) and len(each.table)):
        beside.setdefault(each.kind.name, []).append(blobs.digest(each.content))
    return reading.record.model_copy(update={"delivered_with": beside})


def _as_first_requested(payload: DataLoaded) -> DataLoaded:
    """Keep the record of an earlier request with an idempotency key, if it got the same rows from the same file.

    A repeat must give the very same event, though the aliases, the synonyms or the release have changed since.
    """
    same = Load.objects.filter(file=payload.file, table=payload.table).values("position")
    keyed = Event.objects.filter(position__in=same, type=payload.type_name, idempotency_key__isnull=False)
    earlier = (payload_as(DataLoaded, event) for event in keyed.order_by("position"))
    return next((each for each in earlier if each.model_copy(update={"reading": payload.reading}) == payload), payload)


def earlier_load(payload: DataLoaded, table: pa.Table) -> Load | None:
    """The same file, read the same way. Loading it changes nothing, so that a repeat cannot undo a correction."""
    same_file = Load.objects.filter(**payload.model_dump(include={"kind", "family", "source", "file"}))
    # The same rows give other Parquet bytes once the library that writes them is upgraded.
    return next(
        (load for load in same_file.order_by("-position") if load.table == payload.table or _same_rows(load, table)),
        None,
    )


def _same_rows(load: Load, table: pa.Table) -> bool:
    stored = blobs.fetch_table(load.table)
    plain = pa.schema([(field.name, getattr(field.type, "value_type", field.type)) for field in table.schema])
    return stored.column_names == table.column_names and stored.cast(plain).equals(table.cast(plain))


def _record(payload: DataLoaded, table: pa.Table, act: Act, again: bool) -> Loaded:
    if repeated := repeat_of(act, payload):
        return Loaded(Load.objects.get(position=repeated.position), is_new=False)
    if not again and (earlier := earlier_load(payload, table)):
        return Loaded(earlier, is_new=False)
    position = append(payload, act, subject=_subject(payload.family, payload.kind)).position
    for row in direct_adjustments(payload.kind, table):
        terms = (
            "cancelled" if row["status"] else f"ex price {row['amount']:g}, {row['new']:g} shares for {row['old']:g}"
        )
        used = DiscretionUsed(description=f"Direct adjustment of {row['instrument']} on {row['ex_date']}: {terms}")
        append(used, replace(act, key=None), row["instrument"], row["ex_date"], position)
    return Loaded(Load.objects.get(position=position), is_new=True)


def withdraw(position: int, act: Act) -> Event:
    """From now on the data is as if that load had never come. What was known before stays as it was."""
    act.require_reason()
    withdrawn = LoadWithdrawn(load=position)
    with writing():
        if repeated := repeat_of(act, withdrawn):
            return repeated
        if (load := Load.objects.filter(position=min(position, head_position() + 1)).first()) is None:
            raise NotFoundError(f"There is no load at position {position}")
        if load.withdrawn_at:
            raise ConflictError(f"{load} was withdrawn already, at position {load.withdrawn_at}")
        return append(withdrawn, act, _subject(load.family, load.kind), cause=position)


def _subject(family: str, kind: str) -> str:
    return family_subject(family) if family else kind
