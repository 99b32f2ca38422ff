"""From the ticker, RIC or ISIN in a file to the instrument that bore it on that day."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from administration.marketdata.kinds.aliases import ALIASES
from administration.marketdata.kinds.instruments import INSTRUMENTS
from administration.marketdata.readers.columns import coded, dates_of
from administration.marketdata.readers.problems import BadDataError
from administration.marketdata.readers.reading import Reading, checked
from calculation.calendars import EARLIEST_DATE, LATEST_DATE

# By alias and first day: the last day, and the instruments that claim it.
Spans = dict[str, dict[date, tuple[date, set[str]]]]


def with_aliases_resolved(
    readings: Sequence[Reading], instruments: Iterable[pa.Table] = (), aliases: Iterable[pa.Table] = ()
) -> list[Reading]:
    """The tables are those loaded before. An instrument's ISIN is an alias too, for all time."""
    listed = {
        name: isin
        for table in (*instruments, *(each.table for each in readings if each.kind == INSTRUMENTS))
        for name, isin in zip(table["instrument"].to_pylist(), table["isin"].to_pylist(), strict=True)
    }
    spans: Spans = defaultdict(dict)
    for name, isin in listed.items():
        if isin and isin not in listed:
            spans[isin].setdefault(EARLIEST_DATE, (LATEST_DATE, set()))[1].add(name)
    for table in (*aliases, *(each.table for each in readings if each.kind == ALIASES)):
        for row in table.to_pylist():
            spans[row["alias"]][row["date"]] = (row["until"] or LATEST_DATE, {row["instrument"]})
    return [_resolved(reading, spans, listed) if spans else reading for reading in readings]


def _resolved(reading: Reading, spans: Spans, listed: Collection[str]) -> Reading:
    table, problems, used = reading.table, [], set()
    for column in reading.kind.aliased_columns:
        codes, names = coded(table[column])
        aliased = {code: name for code, name in enumerate(names) if name in spans}
        if not aliased:
            continue
        days, order = dates_of(table, str(reading.kind.date_column)), np.argsort(codes, kind="stable")
        resolved, bounds = (
            np.array(names, dtype=object)[codes],
            np.searchsorted(codes[order], np.arange(len(names) + 1)),
        )
        for code, alias in aliased.items():
            rows = order[bounds[code] : bounds[code + 1]]
            resolved[rows] = alias if alias in listed else None
            for first, (last, claimants) in sorted(spans[alias].items()):  # A later claim ends an earlier one.
                within = rows[(days[rows] >= np.datetime64(first)) & (days[rows] <= np.datetime64(last))]
                resolved[within] = min(claimants) if len(claimants) == 1 else None
                used |= {f"{alias} as {name}" for name in claimants if len(within) and name != alias}
            unresolved = [row for row in rows.tolist() if resolved[row] is None]
            problems += [
                reading.problem(row, f"{alias} is not the alias of exactly one instrument on {days[row]}")
                for row in unresolved
            ]
        resolved[resolved == ""] = None
        table = table.set_column(
            table.column_names.index(column), column, pa.array(resolved, pa.string()).cast(reading.kind.columns[column])
        )
    if problems:
        raise BadDataError(problems)
    if not used:
        return reading
    note = f"Aliases: {', '.join(sorted(used)[:20])}{f' and {len(used) - 20} more' if len(used) > 20 else ''}"
    return checked(replace(reading, table=table, notes=[*reading.notes, note]))
