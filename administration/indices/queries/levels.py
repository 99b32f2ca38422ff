"""Reading published levels, now or as they were known at an earlier position."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import numpy as np
from django.db.models import Exists, OuterRef, QuerySet

from administration.indices.models import LevelVersion
from calculation.arrays import as_days
from calculation.market.quotes import Panel, Quote, Quotes


def versions_of(index_id: str, known_at: int | None = None) -> QuerySet[LevelVersion]:
    versions = LevelVersion.objects.filter(index_id=index_id)
    return versions if known_at is None else versions.filter(run_id__lte=known_at)


def latest_versions(index_id: str, known_at: int | None = None) -> QuerySet[LevelVersion]:
    """Return each day's last version, even if that version withdrew the level."""
    versions = versions_of(index_id, known_at)
    return versions.filter(~Exists(versions.filter(date=OuterRef("date"), version__gt=OuterRef("version"))))


def levels_of(
    index_id: str, known_at: int | None = None, first: date | None = None, last: date | None = None
) -> QuerySet[LevelVersion]:
    """Return the levels in force at a position, in order of date."""
    levels = latest_versions(index_id, known_at).exclude(level="").order_by("date")
    levels = levels.filter(date__gte=first) if first else levels
    return levels.filter(date__lte=last) if last else levels


class PublishedLevels(Quotes):
    """The levels of underlying indices, as another index reads them: rounded as they were published."""

    def __init__(self, index_ids: Collection[str], known_at: int) -> None:
        self.index_ids, self.known_at = index_ids, known_at
        self.used: set[int] = set()

    def names(self) -> Collection[str]:
        return self.index_ids

    def window(self, names: Sequence[str], after: date, through: date) -> Panel:
        series = {}
        for name in names:
            levels = levels_of(name, self.known_at, last=through).filter(date__gt=after)
            rows = list(levels.values_list("date", "level", "run_id"))
            series[name] = (as_days([row[0] for row in rows]), np.array([float(row[1]) for row in rows]))
            self.used.update(row[2] for row in rows)
        return Panel.of_series(series)

    def latest(self, name: str, day: date) -> Quote | None:
        if (found := levels_of(name, self.known_at, last=day).last()) is None:
            return None
        self.used.add(found.run_id)
        return Quote(found.date, float(found.level))

    def first_day(self, name: str) -> date | None:
        return levels_of(name, self.known_at).values_list("date", flat=True).first()


def chart_lines(points: Sequence[tuple[date, str]], live_date: date | None) -> list[dict[str, Any]]:
    """Split a chart's points into a back-tested line and a live one."""
    back_tested = sum(live_date is None or day < live_date for day, _ in points)
    lines = [{"label": "Back-tested", "points": points[: back_tested + 1], "faint": True}]
    live = [{"label": "From the live date", "points": points[back_tested:]}] if back_tested < len(points) else []
    return (lines if back_tested else []) + live
