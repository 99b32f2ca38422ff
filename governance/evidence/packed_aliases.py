"""The aliases as they stood at each position, from the loads of instruments and aliases in a pack."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice, product

import pyarrow as pa

from administration.ledger.models import Event
from administration.ledger.payloads import payload_of
from administration.marketdata.events import DataLoaded, LoadWithdrawn
from administration.marketdata.kinds.aliases import ALIASES
from administration.marketdata.kinds.instruments import INSTRUMENTS
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.readers.aliases import KnownAliases

ALIAS_KINDS = (INSTRUMENTS.name, ALIASES.name)
_MOST_WAYS = 100  # so that a hostile pack cannot keep `verify` busy for ever


class PackedAliases:
    def __init__(self, events: Sequence[Event], table: Callable[[str], pa.Table]) -> None:
        self.table, self.loads, self.withdrawn_at = table, dict[int, DataLoaded](), dict[int, int]()
        for event in events:
            payload = payload_of(event)
            if isinstance(payload, DataLoaded) and payload.kind in ALIAS_KINDS:
                self.loads[event.position] = payload
            elif isinstance(payload, LoadWithdrawn) and payload.load in self.loads:
                self.withdrawn_at[payload.load] = event.position
        self._changes = sorted([0, *self.loads, *self.withdrawn_at.values()])
        self._last: tuple[list[int], KnownAliases] = [], KnownAliases()

    def at(self, position: int, beside: Sequence[int] = ()) -> KnownAliases:
        """Return the aliases that stood at a position, with those of the loads `beside` on top."""
        standing = [each for each in self.loads if each <= position < self.withdrawn_at.get(each, position + 1)]
        # Loads are checked in order, so most answers are the last one, or follow from it.
        before, known = self._last if standing[: len(self._last[0])] == self._last[0] else ([], KnownAliases())
        self._last = standing, self._with(known, standing[len(before) :])
        return self._with(self._last[1], beside)

    def earlier_positions(self, position: int, since: int) -> list[int]:
        """Return one position for each earlier state of the aliases, back to that at `since`, the latest first."""
        first, present = (max(bisect_right(self._changes, each) - 1, 0) for each in (since, position))
        return self._changes[first:present][::-1]

    def delivered(self, files: Mapping[str, Sequence[str]]) -> Iterator[tuple[int, ...]]:
        """Yield the loads of these files, by kind and hash. A file that was read in several ways gives several."""
        choices = [
            {load.table: at for at, load in self.loads.items() if (load.kind, load.file) == (kind, file)}.values()
            for kind, hashes in files.items()
            for file in hashes
        ]
        return islice(product(*filter(None, choices)), _MOST_WAYS)

    def following(self, position: int) -> list[int]:
        """Return the loads that come so soon after a position that they may be of the same delivery."""
        near = self._changes[bisect_left(self._changes, position) : bisect_left(self._changes, position + len(KINDS))]
        return [each for each in near if each in self.loads]

    def _with(self, known: KnownAliases, positions: Sequence[int]) -> KnownAliases:
        loads = [self.loads[each] for each in positions]
        return known.updated(*([self.table(each.table) for each in loads if each.kind == kind] for kind in ALIAS_KINDS))
