"""What differs in the loaded data between two ledger positions."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from administration.marketdata.kinds.base import Kind
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.models import Exclusion, Load
from administration.marketdata.stored import AFTER_ALL, BEFORE_ALL, POSITION, LoadsKnown
from administration.marketdata.stored_quotes import EVERY_NAME, StoredQuotes
from calculation.arrays import ONE_DAY, Days, Floats, date_at
from calculation.market.data import Instrument


class Change(NamedTuple):
    day: date  # the first whose level it can affect
    position: int  # of an event that made it


class DataChange(NamedTuple):
    """An event that added data of one kind, or took it away."""

    position: int
    kind: str
    names: list[str]
    first: date
    last: date


def touches(old: int, new: LoadsKnown, kinds: Collection[str], through: date = AFTER_ALL) -> list[DataChange]:
    """Return the changes to data of these kinds between two positions, in order of position."""
    return [
        each for each in new.once(("touches", old, through), lambda: _touches(old, new, through)) if each.kind in kinds
    ]


def _touches(old: int, new: LoadsKnown, through: date) -> list[DataChange]:
    loads = Load.objects.exclude(first_date__gt=through)
    since = {"gt": old, "lte": new.position}
    added, withdrawn = (
        [
            (getattr(load, field), load)
            for load in loads.filter(**{f"{field}__{test}": at for test, at in since.items()})
        ]
        for field in ("position", "withdrawn_at")
    )
    proposed = [(load.position, load) for load, _ in new.proposed]
    found = [
        DataChange(position, load.kind, load.names, load.first_date or BEFORE_ALL, load.last_date or AFTER_ALL)
        for position, load in (*added, *withdrawn, *proposed)
    ]
    values = Exclusion.objects.filter(position__gt=old, position__lte=new.position)
    found += [
        DataChange(at, kind, names, day, day)
        for at, kind, names, day in values.values_list("position", "load__kind", "names", "date")
    ]
    return sorted(touch for touch in found if touch.first <= through)


def changes(names_by_kind: Mapping[str, Collection[str]], old: int, new: LoadsKnown, through: date) -> Iterator[Change]:
    """For each kind, the earliest change up to `through` in what is known about those names."""
    every_touch = touches(old, new, list(names_by_kind), through)
    for kind_name, names in names_by_kind.items():
        kind, wanted = KINDS[kind_name], set(names)
        relevant = [
            each
            for each in every_touch
            if each.kind == kind_name and (EVERY_NAME in wanted or not wanted.isdisjoint(each.names))
        ]
        if not relevant:
            continue
        touched = {name for each in relevant for name in each.names if EVERY_NAME in wanted or name in wanted}
        window = min(each.first for each in relevant) - ONE_DAY, min(through, max(each.last for each in relevant))
        compare = _changed_quote if kind.value_column else _changed_record
        if day := compare(kind, sorted(touched), new.at(old), new.again(), *window):
            cause = [each for each in relevant if each.first <= day <= each.last][-1].position
            day += kind.delay
            if day <= through:
                yield Change(day, cause)


def before_and_after(
    kind: Kind, names: list[str], old: LoadsKnown, new: LoadsKnown, after: date, through: date
) -> tuple[Days, Floats, Floats]:
    """Both sets of quotes on the same days."""
    panels = [StoredQuotes(known, kind).window(names, after, through) for known in (old, new)]
    days = np.union1d(panels[0].days, panels[1].days)
    before, now = np.full((2, len(days), len(names)), np.nan)
    for values, panel in zip((before, now), panels, strict=True):
        values[np.searchsorted(days, panel.days)] = panel.values
    return days, before, now


def _changed_quote(
    kind: Kind, names: list[str], old: LoadsKnown, new: LoadsKnown, after: date, through: date
) -> date | None:
    days, before, now = before_and_after(kind, names, old, new, after, through)
    differing = np.flatnonzero(((before != now) & ~(np.isnan(before) & np.isnan(now))).any(axis=1))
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
