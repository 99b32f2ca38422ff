"""Recording files in the ledger."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from django.db import transaction

from administration.ledger import blobs
from administration.ledger.log import Act, append, head_position, repeat_of, writing
from administration.marketdata.events import DataLoaded
from administration.marketdata.models import Load
from administration.marketdata.readers.columns import dates_of
from administration.marketdata.readers.problems import BadDataError, Problem
from administration.marketdata.readers.reading import Reading
from administration.marketdata.readers.references import require_known_instruments
from administration.marketdata.stored import LoadsKnown


@dataclass(frozen=True)
class Loaded:
    load: Load
    is_new: bool

    def __str__(self) -> str:
        if self.is_new:
            return (
                f"{self.load.file_name}: {self.load.rows:,} rows of {self.load.kind} at position {self.load.position}"
            )
        return f"{self.load.file_name}: already loaded at position {self.load.position}, so nothing changed"


@contextmanager
def recording(readings: Sequence[Reading], act: Act, again: bool = False) -> Iterator[list[Loaded]]:
    """Record all of the files or none. The body runs in the same transaction, to queue the work they call for.

    A file that was loaded before changes nothing, so that a repeated delivery cannot undo a correction. `again`
    records it all the same.
    """
    if not any(len(reading.table) for reading in readings):
        raise BadDataError(Problem(reading.file, None, "the file has no rows of data") for reading in readings)
    require_known_instruments(readings, _known_instruments)
    with transaction.atomic():
        payloads = [_stored(reading) for reading in readings if len(reading.table)]
        with writing():
            keys = [act.key and (f"{act.key}/{payload.kind}" if len(payloads) > 1 else act.key) for payload in payloads]
            yield [_record(payload, replace(act, key=key), again) for payload, key in zip(payloads, keys, strict=True)]


def _known_instruments(names: set[str]) -> Collection[str]:
    loads = LoadsKnown(head_position())
    return {name for name in names if loads.of("instruments", [name]).exists() or loads.of("prices", [name]).exists()}


def _stored(reading: Reading) -> DataLoaded:
    return DataLoaded(
        kind=reading.kind.name,
        file_name=reading.file,
        file=blobs.store(reading.content),
        table=blobs.store(blobs.parquet_of(_by_date(reading))),
        rows=len(reading.table),
        notes=reading.notes,
    )


def _by_date(reading: Reading) -> pa.Table:
    if reading.kind.date_column is None:
        return reading.table
    days = dates_of(reading.table, reading.kind.date_column)
    return reading.table if (days[1:] >= days[:-1]).all() else reading.table.take(np.argsort(days, kind="stable"))


def _record(payload: DataLoaded, act: Act, again: bool) -> Loaded:
    if repeated := repeat_of(act, payload):
        return Loaded(Load.objects.get(position=repeated.position), is_new=False)
    for earlier in [] if again else Load.objects.filter(kind=payload.kind, file=payload.file).order_by("-position"):
        # The same rows give other Parquet bytes once the library that writes them is upgraded.
        if earlier.table == payload.table or blobs.fetch_table(earlier.table).equals(blobs.fetch_table(payload.table)):
            return Loaded(earlier, is_new=False)
    return Loaded(Load.objects.get(position=append(payload, act, subject=payload.kind).position), is_new=True)
