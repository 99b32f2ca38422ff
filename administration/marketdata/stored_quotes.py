from collections.abc import Collection, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from administration.marketdata.arrays import QuoteRows
from administration.marketdata.kinds.base import Kind
from administration.marketdata.stored import AFTER_ALL, BEFORE_ALL, Entry, LoadsKnown
from calculation.arrays import ONE_DAY, Days, Floats, as_days, date_at
from calculation.market.quotes import Panel, Quote, Quotes

EVERY_NAME = "*"
_MANY_LOADS, _A_YEAR_OR_SO = 10, timedelta(days=400)


class StoredQuotes(Quotes):
    """Where loads overlap the later one counts, unless both come from ranked sources and the earlier ranks higher."""

    def __init__(self, loads: LoadsKnown, kind: Kind) -> None:
        self.loads, self.kind = loads, kind
        self._names: set[str] | None = None

    def names(self) -> Collection[str]:
        if self._names is None:
            self.loads.asked.add((self.kind.name, EVERY_NAME))
            self._names = self.loads.names(self.kind.name)
        return self._names

    def window(self, names: Sequence[str], after: date, through: date) -> Panel:
        entries = list(self.loads.entries(self.kind, names, after, through))
        laid = self._laid(entries, names, after, through)
        is_used = np.zeros(len(entries) + 1, dtype=bool)
        is_used[laid.origins] = True
        self.loads.used.update(entries[at].position for at in np.flatnonzero(is_used[1:]).tolist())
        return laid.panel

    def window_with_origins(
        self, names: Sequence[str], after: date, through: date, source: str | None = None
    ) -> tuple[Panel, np.ndarray]:
        """The window, of one source or of all, and for each value the position of its load."""
        entries = [
            each for each in self.loads.entries(self.kind, names, after, through) if source in (None, each.source)
        ]
        laid = self._laid(entries, names, after, through)
        return laid.panel, np.array([0, *(each.position for each in entries)])[laid.origins]

    def _laid(self, entries: list[Entry], names: Sequence[str], after: date, through: date) -> "_Laid":
        def lay(names: Sequence[str] | None) -> _Laid:
            return _Laid.of(entries, list(self.loads.rows_of(self.kind, entries)), names, after, through)

        if len(entries) < _MANY_LOADS or through - after > _A_YEAR_OR_SO:
            return lay(names)
        # Reading many small loads is the slow part, so it is done for all their names, and other indices share it.
        return self.loads.combined((self.kind.name, after, through), entries, lambda: lay(None)).only(names)

    def carried_to(self, name: str, days: Days, opening: Quote | None = None) -> tuple[Floats, Days]:
        values, dated = self.loads.noted_once(
            (self.kind.name, name, days.tobytes(), opening),
            lambda loads: Quotes.carried_to(StoredQuotes(loads, self.kind), name, days, opening),
        )
        return values.copy(), dated.copy()

    def latest(self, name: str, day: date) -> Quote | None:
        found = self.last_quote([name], day)
        return found and Quote(found[0], float(self.window([name], found[0] - ONE_DAY, found[0]).values[0, 0]))

    def first_day(self, name: str) -> date | None:
        found: date | None = None
        for entry in self.loads.entries(self.kind, [name], BEFORE_ALL, AFTER_ALL, "first_date"):
            if found and entry.first_date >= found:
                break
            days = self._rows(entry).select([name], BEFORE_ALL, found or AFTER_ALL)[0]
            found = date_at(days, 0) if len(days) else found
        return found

    def last_quote(self, names: Sequence[str], through: date = AFTER_ALL) -> tuple[date, str] | None:
        """The last date on which any of `names` is quoted, and one that is."""
        found: tuple[date, str] | None = None
        for entry in self.loads.entries(self.kind, names, BEFORE_ALL, through, "-last_date"):
            if found and entry.last_date <= found[0]:
                break
            rows, floor = self._rows(entry), found[0] if found else BEFORE_ALL
            # The last few days of a long history are enough, unless the stock was halted.
            for after in (max(floor, min(through, entry.last_date) - 10 * ONE_DAY), floor):
                days, columns, _ = rows.select(names, after, through)
                if len(days):
                    found = (date_at(days, -1), names[columns[-1]])
                    break
        return found

    def _rows(self, entry: Entry) -> QuoteRows:
        return self.loads.rows(self.kind, entry)


class _Laid(NamedTuple):
    """Loads laid over each other."""

    panel: Panel
    origins: np.ndarray  # for each value, which of them it is from, counting from 1

    @classmethod
    def of(
        cls, entries: list[Entry], loads: list[QuoteRows], names: Sequence[str] | None, after: date, through: date
    ) -> "_Laid":
        """With no `names`, for all that they have."""
        distinct = {id(rows.code_of): rows for rows in loads}
        names = sorted(set().union(*(rows.code_of for rows in distinct.values()))) if names is None else names
        columns_of = {key: rows.columns_in(names) for key, rows in distinct.items()}
        parts = [rows.placed(columns_of[id(rows.code_of)], after, through) for rows in loads]
        days = np.unique(np.concatenate([as_days([]), *(_distinct(part[0]) for part in parts)]))
        values, origins = np.full((len(days), len(names)), np.nan), np.zeros((len(days), len(names)), dtype=np.int32)
        ranks = np.zeros(values.shape, dtype=np.int32) if any(entry.priority for entry in entries) else None
        for number, (entry, (dated, columns, quoted)) in enumerate(zip(entries, parts, strict=True), start=1):
            if not len(dated):
                continue
            cells = np.searchsorted(days, dated[:1] if dated[0] == dated[-1] else dated) * len(names) + columns
            if ranks is not None:
                counts = (ranks.ravel()[cells] == 0) | (ranks.ravel()[cells] >= entry.priority)
                cells, quoted = cells[counts], quoted[counts]
                ranks.ravel()[cells] = entry.priority
            values.ravel()[cells], origins.ravel()[cells] = quoted, number
        return cls(Panel(days, names, values), origins)

    @property
    def nbytes(self) -> int:
        return self.panel.values.nbytes + self.origins.nbytes

    def only(self, names: Sequence[str]) -> "_Laid":
        columns = np.array([self.panel.columns.get(name, -1) for name in names], dtype=np.intp)
        values, origins = self.panel.values.take(columns, axis=1), self.origins.take(columns, axis=1)
        values[:, columns < 0], origins[:, columns < 0] = np.nan, 0
        rows = slice(None) if (quoted := origins.any(axis=1)).all() else quoted
        return _Laid(Panel(self.panel.days[rows], names, values[rows]), origins[rows])


def _distinct(sorted_days: np.ndarray) -> np.ndarray:
    if not len(sorted_days) or sorted_days[0] == sorted_days[-1]:
        return sorted_days[:1]
    return sorted_days[np.append(True, sorted_days[1:] != sorted_days[:-1])]
