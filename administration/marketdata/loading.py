"""Recording files in the ledger."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.db import transaction
from django.db.models import Max
from django.utils import timezone

from administration.ledger import blobs
from administration.ledger.log import Act, append, head_position, repeat_of, writing
from administration.marketdata.events import DataLoaded, DiscretionUsed
from administration.marketdata.models import Load
from administration.marketdata.readers.columns import dates_of
from administration.marketdata.readers.kinds import ACTIONS, FX, PRICES, RATES
from administration.marketdata.readers.problems import BadDataError, Problem
from administration.marketdata.readers.reading import Reading
from administration.marketdata.readers.references import require_known_instruments
from administration.marketdata.stored import LoadsKnown
from calculation.market.actions import ActionType

_LONGEST_STEP = np.timedelta64(14, "D")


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
def recording(
    readings: Sequence[Reading], act: Act, again: bool = False, family: str = "", event: type[DataLoaded] = DataLoaded
) -> Iterator[list[Loaded]]:
    """Record all of the files or none. The body runs in the same transaction, to queue the work they call for.

    A file that was loaded before changes nothing, so that a repeated delivery cannot undo a correction. `again`
    records it all the same.
    """
    if not any(len(reading.table) for reading in readings):
        raise BadDataError(Problem(reading.file, None, "the file has no rows of data") for reading in readings)
    require_known_instruments(readings, _known_instruments)
    if problems := [problem for reading in readings for problem in (*_far_ahead(reading), *_unreasoned(reading, act))]:
        raise BadDataError(problems)
    with transaction.atomic():
        payloads = [_stored(reading, family, event) for reading in readings if len(reading.table)]
        with writing():
            keys = [act.key and (f"{act.key}/{payload.kind}" if len(payloads) > 1 else act.key) for payload in payloads]
            yield [_record(payload, replace(act, key=key), again) for payload, key in zip(payloads, keys, strict=True)]


def _known_instruments(names: set[str]) -> Collection[str]:
    loads = LoadsKnown(head_position())
    return {name for name in names if loads.of("instruments", [name]).exists() or loads.of("prices", [name]).exists()}


def _stored(reading: Reading, family: str, event: type[DataLoaded]) -> DataLoaded:
    return event(
        family=family if reading.kind.by_family else "",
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
    for earlier in (
        []
        if again
        else Load.objects.filter(kind=payload.kind, family=payload.family, file=payload.file).order_by("-position")
    ):
        # The same rows give other Parquet bytes once the library that writes them is upgraded.
        if earlier.table == payload.table or blobs.fetch_table(earlier.table).equals(blobs.fetch_table(payload.table)):
            return Loaded(earlier, is_new=False)
    position = append(payload, act, subject=payload.family or payload.kind).position
    for row in _direct_adjustments(blobs.fetch_table(payload.table)).to_pylist() if payload.kind == "actions" else ():
        terms = (
            "cancelled" if row["status"] else f"ex price {row['amount']:g}, {row['new']:g} shares for {row['old']:g}"
        )
        used = DiscretionUsed(description=f"Direct adjustment of {row['instrument']} on {row['ex_date']}: {terms}")
        append(used, replace(act, key=None), row["instrument"], row["ex_date"], position)
    return Loaded(Load.objects.get(position=position), is_new=True)


def _direct_adjustments(actions: pa.Table) -> pa.Table:
    return actions.filter(pc.field("type") == ActionType.ADJUSTMENT.value)


def _unreasoned(reading: Reading, act: Act) -> Iterator[Problem]:
    if reading.kind is ACTIONS and not act.reason.strip() and len(_direct_adjustments(reading.table)):
        yield Problem(reading.file, None, "a direct adjustment is a use of discretion, so it needs a reason")


def _far_ahead(reading: Reading) -> Iterator[Problem]:
    """A mistyped year would have every index carry its last close up to that day."""
    if reading.kind not in (PRICES, RATES, FX) or not len(reading.table):
        return
    days, today = dates_of(reading.table, "date"), timezone.localdate()
    if days.max() <= np.datetime64(today):
        return
    stored = Load.objects.filter(kind=reading.kind.name).aggregate(last=Max("last_date"))["last"]
    reached = np.datetime64(max(today, stored or today))
    for day in np.unique(days[days > reached]):
        reached = day if day - reached <= _LONGEST_STEP else reached
    for row in np.flatnonzero(days > reached).tolist():
        yield reading.problem(row, f"{days[row]} is in the future, and long after all other data")
