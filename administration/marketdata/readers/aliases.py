"""From the ticker, RIC or ISIN in a file to the instrument that bore it on that day."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from administration.marketdata.kinds.aliases import ALIASES
from administration.marketdata.kinds.instruments import INSTRUMENTS
from administration.marketdata.readers.columns import coded, dates_of
from administration.marketdata.readers.problems import BadDataError
from administration.marketdata.readers.reading import Reading, checked
from calculation.calendars import EARLIEST_DATE, LATEST_DATE

# By alias and first day: the last day, and the instruments that claim it.
Spans = dict[str, dict[date, tuple[date, set[str]]]]
_LOAD = "_position"  # In a table from the ledger, this column says which load gave each row.


@dataclass(frozen=True)
class KnownAliases:
    """The aliases that some tables give. An instrument's ISIN is an alias too, for all time."""

    isins: dict[str, str | None] = field(default_factory=dict)  # by instrument
    claims: dict[tuple[str, date], tuple[date, str]] = field(default_factory=dict)  # as in `Spans`

    def updated(self, instruments: Iterable[pa.Table], aliases: Iterable[pa.Table]) -> "KnownAliases":
        """Return the aliases after these further tables, in which a later row replaces an earlier one."""
        isins = {
            name: isin
            for table in instruments
            for name, isin in zip(table["instrument"].to_pylist(), table["isin"].to_pylist(), strict=True)
        }
        claims = {
            (row["alias"], row["date"]): (row["until"] or LATEST_DATE, row["instrument"])
            for table in aliases
            for row in table.to_pylist()
        }
        return KnownAliases(self.isins | isins, self.claims | claims) if isins or claims else self

    def applied_to(self, reading: Reading) -> Reading:
        """Return the reading with each alias replaced by its instrument."""
        return _resolved(reading, self._spans, self.isins) if self._spans else reading

    @cached_property
    def _spans(self) -> Spans:
        spans: Spans = defaultdict(dict)
        for name, isin in self.isins.items():
            if isin and isin not in self.isins:
                spans[isin].setdefault(EARLIEST_DATE, (LATEST_DATE, set()))[1].add(name)
        for (alias, first), (last, name) in self.claims.items():
            spans[alias][first] = (last, {name})
        return spans


def with_aliases_resolved(
    readings: Sequence[Reading], instruments: Iterable[pa.Table] = (), aliases: Iterable[pa.Table] = ()
) -> list[Reading]:
    """Resolve the aliases in some readings, by the tables that were loaded before and by those among the readings."""
    instruments, aliases = list(instruments), list(aliases)
    known = KnownAliases().updated(
        [*instruments, *(each.table for each in readings if each.kind == INSTRUMENTS)],
        [*aliases, *(each.table for each in readings if each.kind == ALIASES)],
    )
    stored = (table for table in (*instruments, *aliases) if _LOAD in table.column_names and len(table))
    known_at = max((pc.max(table[_LOAD]).as_py() for table in stored), default=0)
    return [_noted(known.applied_to(reading), known_at) for reading in readings]


def _noted(reading: Reading, known_at: int) -> Reading:
    if not reading.kind.aliased_columns:
        return reading
    return replace(reading, record=reading.record.model_copy(update={"aliases_known_at": known_at}))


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
