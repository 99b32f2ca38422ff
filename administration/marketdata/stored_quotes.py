from collections.abc import Collection, Sequence
from datetime import date

import numpy as np

from administration.marketdata.arrays import QuoteRows
from administration.marketdata.readers.kinds import Kind
from administration.marketdata.stored import AFTER_ALL, BEFORE_ALL, Entry, LoadsKnown
from calculation.arrays import ONE_DAY, as_days, date_at
from calculation.market.quotes import Panel, Quote, Quotes

EVERY_NAME = "*"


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
        panel, origins = self.window_with_origins(names, after, through)
        self.loads.used.update(np.flatnonzero(np.bincount(origins.ravel(), minlength=1)).tolist())
        self.loads.used.discard(0)
        return panel

    def window_with_origins(
        self, names: Sequence[str], after: date, through: date, source: str | None = None
    ) -> tuple[Panel, np.ndarray]:
        """The window, of one source or of all, and for each value the position of its load."""
        entries = [
            each for each in self.loads.entries(self.kind, names, after, through) if source in (None, each.source)
        ]
        parts = [self._rows(entry).select(names, after, through) for entry in entries]
        days = np.unique(np.concatenate([as_days([]), *(_distinct(part[0]) for part in parts)]))
        values, origins = np.full((len(days), len(names)), np.nan), np.zeros((len(days), len(names)), dtype=np.int64)
        ranks = np.zeros(values.shape, dtype=np.int32) if any(entry.priority for entry in entries) else None
        for entry, (dated, columns, quoted) in zip(entries, parts, strict=True):
            rows = np.searchsorted(days, dated)
            if ranks is not None:
                counts = (ranks[rows, columns] == 0) | (ranks[rows, columns] >= entry.priority)
                rows, columns, quoted = rows[counts], columns[counts], quoted[counts]
                ranks[rows, columns] = entry.priority
            values[rows, columns], origins[rows, columns] = quoted, entry.position
        return Panel(days, names, values), origins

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


def _distinct(sorted_days: np.ndarray) -> np.ndarray:
    return sorted_days[np.append(True, sorted_days[1:] != sorted_days[:-1])] if len(sorted_days) else sorted_days
