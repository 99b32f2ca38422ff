"""What differs in the loaded data between two ledger positions."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from administration.marketdata.readers.kinds import KINDS, RATES, Kind
from administration.marketdata.stored import BEFORE_ALL, POSITION, LoadsKnown, StoredQuotes
from calculation.arrays import ONE_DAY, date_at
from calculation.market.data import Instrument

EVERY_NAME = "*"


class Change(NamedTuple):
    day: date  # the first whose level it can affect
    position: int  # of an event that made it


def changes(names_by_kind: Mapping[str, Collection[str]], old: int, new: int, through: date) -> Iterator[Change]:
    """For each kind, the earliest change up to `through` in what is known about those names."""
    for kind_name, names in names_by_kind.items():
        kind = KINDS[kind_name]
        later = LoadsKnown(new).of(kind_name, None if EVERY_NAME in names else names).filter(position__gt=old)
        if not (loads := list(later.exclude(first_date__gt=through).order_by("position"))):
            continue
        touched = {name for load in loads for name in load.names}
        touched = touched if EVERY_NAME in names else touched.intersection(names)
        after = min(load.first_date or BEFORE_ALL for load in loads) - ONE_DAY
        last = min(through, max(load.last_date or through for load in loads))
        compare = _changed_quote if kind.value_column else _changed_record
        if day := compare(kind, sorted(touched), LoadsKnown(old), LoadsKnown(new), after, last):
            covering = [load for load in loads if (load.first_date or day) <= day <= (load.last_date or day)]
            # A fixing earns interest from its day to the next, so it usually arrives after its own day's close.
            day = day + ONE_DAY if kind is RATES else day
            if day <= through:
                yield Change(day, (covering or loads)[-1].position)


def _changed_quote(
    kind: Kind, names: list[str], old: LoadsKnown, new: LoadsKnown, after: date, through: date
) -> date | None:
    panels = [StoredQuotes(known, kind).window(names, after, through) for known in (old, new)]
    days = np.union1d(panels[0].days, panels[1].days)
    before, now = np.full((2, len(days), len(names)), np.inf)
    for values, panel in zip((before, now), panels, strict=True):
        values[np.searchsorted(days, panel.days)] = np.nan_to_num(panel.values, nan=np.inf)
    differing = np.flatnonzero((before != now).any(axis=1))
    return date_at(days, differing[0]) if len(differing) else None


def _changed_record(
    kind: Kind, names: list[str], old: LoadsKnown, new: LoadsKnown, after: date, through: date
) -> date | None:
    before, now = (_counted(kind, known.records(kind, names, after, through)) for known in (old, new))
    differing = (before - now) + (now - before)
    return min((dict(row).get(str(kind.date_column), BEFORE_ALL) for row in differing), default=None)


def _counted(kind: Kind, table: pa.Table) -> Counter:
    read = table.drop_columns(POSITION) if kind.date_column else table.select(["instrument", *Instrument._fields])
    return Counter(tuple(item for item in row.items() if item[1] is not None) for row in read.to_pylist())
