"""What a delivery must satisfy beyond the reader's rules, given what the ledger already holds."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from django.db.models import Max
from django.utils import timezone

from administration.ledger.log import head_position
from administration.marketdata.events import DataLoaded
from administration.marketdata.kinds.actions import ACTIONS
from administration.marketdata.kinds.aliases import ALIASES
from administration.marketdata.kinds.instruments import INSTRUMENTS
from administration.marketdata.kinds.registry import kinds_where
from administration.marketdata.models import Source
from administration.marketdata.readers.aliases import with_aliases_resolved
from administration.marketdata.readers.columns import dates_of
from administration.marketdata.readers.problems import BadDataError, Problem
from administration.marketdata.readers.reading import Reading
from administration.marketdata.readers.references import require_known_instruments
from administration.marketdata.stored import LoadsKnown
from calculation.corporate_actions.table import types_where

_LONGEST_STEP = np.timedelta64(14, "D")


@dataclass(frozen=True)
class Delivery:
    """Files that are recorded together."""

    readings: Sequence[Reading]
    family: str = ""
    source: Source | None = None
    again: bool = False  # record a file even if it was loaded before
    event: type[DataLoaded] = DataLoaded


def admitted(delivery: Delivery, reason: str) -> list[Reading]:
    """The readings as they will be stored: under their instruments' own identifiers, and in order of date."""
    if not (readings := [reading for reading in delivery.readings if len(reading.table)]):
        raise BadDataError(Problem(reading.file, None, "the file has no rows of data") for reading in delivery.readings)
    known = LoadsKnown(head_position())

    def known_instruments(names: set[str]) -> Collection[str]:
        return names & set().union(*map(known.names, kinds_where(lambda kind: kind.makes_instruments_known)))

    readings = with_aliases_resolved(readings, [known.records(INSTRUMENTS, None)], [known.records(ALIASES, None)])
    require_known_instruments(readings, known_instruments)
    problems = [problem for reading in readings for problem in _far_ahead(reading, known)]
    problems += [
        Problem(reading.file, None, "a direct adjustment is a use of discretion, so it needs a reason")
        for reading in readings
        if not reason.strip() and direct_adjustments(reading.kind.name, reading.table)
    ]
    if problems:
        raise BadDataError(problems)
    return [replace(reading, table=_by_date(reading)) for reading in readings]


def direct_adjustments(kind: str, table: pa.Table) -> list[dict[str, Any]]:
    """Return the rows in which a person states an action's result."""
    stated = [each.value for each in types_where(lambda rule: rule.is_discretionary)]
    return table.filter(pc.field("type").isin(stated)).to_pylist() if kind == ACTIONS.name else []


def _by_date(reading: Reading) -> pa.Table:
    if reading.kind.date_column is None:
        return reading.table
    days = dates_of(reading.table, reading.kind.date_column)
    return reading.table if (days[1:] >= days[:-1]).all() else reading.table.take(np.argsort(days, kind="stable"))


def _far_ahead(reading: Reading, known: LoadsKnown) -> Iterator[Problem]:
    """A mistyped year would have every index carry its last close up to that day."""
    if not reading.kind.is_market_data:
        return
    days, today = dates_of(reading.table, "date"), timezone.localdate()
    if days.max() <= np.datetime64(today):
        return
    reached = np.datetime64(max(today, known.of(reading.kind.name).aggregate(last=Max("last_date"))["last"] or today))
    for day in np.unique(days[days > reached]):
        reached = day if day - reached <= _LONGEST_STEP else reached
    for row in np.flatnonzero(days > reached).tolist():
        yield reading.problem(row, f"{days[row]} is in the future, and long after all other data")
