"""The levels of underlying indices as a dependant would read them after a decision."""

from collections.abc import Collection, Sequence
from datetime import date

import numpy as np

from administration.indices.queries.levels import PublishedLevels
from calculation.arrays import ONE_DAY, as_days
from calculation.market.quotes import Panel, Quote

Levels = dict[date, str]
Corrected = dict[str, tuple[date, Levels]]  # by index, a day and the levels that replace all from that day


class CorrectedLevels(PublishedLevels):
    """Published levels, with those of some indices replaced from a day on."""

    def __init__(self, index_ids: Collection[str], known_at: int, corrected: Corrected) -> None:
        super().__init__(index_ids, known_at)
        self.corrected = {name: corrected[name] for name in index_ids if name in corrected}

    def window(self, names: Sequence[str], after: date, through: date) -> Panel:
        series = {}
        for name in names:
            first, levels = self.corrected.get(name, (date.max, {}))
            days, values = super().window([name], after, min(through, first - ONE_DAY)).series(name)
            later = [day for day in levels if after < day <= through]
            series[name] = np.append(days, as_days(later)), np.append(values, [float(levels[day]) for day in later])
        return Panel.of_series(series)

    def latest(self, name: str, day: date) -> Quote | None:
        first, levels = self.corrected.get(name, (date.max, {}))
        found = max((each for each in levels if each <= day), default=None)
        return Quote(found, float(levels[found])) if found else super().latest(name, min(day, first - ONE_DAY))
