"""What the undecided changes would do to published levels, and how much of that each one causes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial

import numpy as np
from pydantic import BaseModel

from administration.indices.models import Index
from administration.indices.queries.levels import PublishedLevels, levels_of
from administration.indices.runs.engine_upgrade import earlier_versions
from administration.indices.runs.replay import RunMarket
from administration.indices.runs.restating import Cause, causes_of, open_queries, recalculated
from administration.marketdata.stored import LoadsKnown
from calculation.arrays import ONE_DAY, as_days
from calculation.definition.ordering import dependency_order
from calculation.definition.schema import Definition
from calculation.engine import ENGINE_VERSION
from calculation.errors import IndexLedgerError
from calculation.market.quotes import Panel, Quote

Levels = dict[date, str]


@dataclass(frozen=True)
class Affected:
    index: Index
    first: date
    causes: list[Cause]  # none if it only stands on an affected index
    is_reopened: bool = False  # one of its causes was decided before


class Part(BaseModel):
    events: list[int]  # none for what earlier cases left unrestated
    at_largest: Decimal
    at_last: Decimal


class IndexImpact(BaseModel):
    index: str
    first: date
    days: list[tuple[date, str | None, str | None]]  # each with its published and its corrected level
    largest_on: date
    largest_basis_points: float
    parts: list[Part]
    differs: bool  # in a level, or in the state from which it goes on

    @property
    def is_only_a_size(self) -> bool:
        """No day gains or loses its level, or rises from zero."""
        return all(old == new or basis_points(old, new) is not None for _, old, new in self.days)

    def __str__(self) -> str:
        sized = [day for day, old, new in self.days if old != new and basis_points(old, new) is not None]
        others = {
            "has no level on": [day for day, old, new in self.days if old and not new],
            "gains a level on": [day for day, old, new in self.days if new and not old],
            "is not zero on": [day for day, old, new in self.days if old and new and old != new and not Decimal(old)],
        }
        parts = (
            [f"{sized[0]} to {sized[-1]}, by at most {self.largest_basis_points:+.2f} basis points"] if sized else []
        )
        parts += [
            f"it {words} {', '.join(map(str, days[:5]))}{' and later' * (len(days) > 5)}"
            for words, days in others.items()
            if days
        ]
        if any(not part.events and (part.at_largest or part.at_last) for part in self.parts):
            parts.append("this includes what earlier cases left unrestated")
        return "; ".join(parts) or "no published level differs"


class Impact(BaseModel):
    indices: list[IndexImpact]


@dataclass
class _Outcome:
    levels: Levels
    state: str


def affected(indices: Collection[Index], position: int) -> list[Affected]:
    """Each after those that it stands on, with the first published day that may change."""
    by_id, found = {index.id: index for index in indices}, dict[str, Affected]()
    below = {index.id: [each for each in index.underlyings if each in by_id] for index in indices}
    for index in map(by_id.__getitem__, dependency_order(dict(sorted(below.items())), "indices")):
        causes = causes_of(index, position)
        days = [
            *(cause.first_day for cause in causes),
            *(found[each].first for each in below[index.id] if each in found),
        ]
        if days and index.last_date and min(days) <= index.last_date:
            is_reopened = bool(index.unapplied_from) and any(each.reopens for each in open_queries(index, position))
            found[index.id] = Affected(index, max(min(days), levels_of(index.id)[0].date), causes, is_reopened)
    return list(found.values())


def cause_positions(plan: Sequence[Affected]) -> list[int]:
    return sorted({cause.position for each in plan for cause in each.causes})


def assess(plan: Sequence[Affected], position: int, has_unrestated_past: bool) -> Impact:
    """The causes are applied in the order of their arrival, and each is charged with what it adds."""
    positions, published = cause_positions(plan), {each.index.id: _published(each) for each in plan}
    steps = (
        [([], _replayed(plan, position, positions))]
        if has_unrestated_past
        else list[tuple[list[int], dict[str, _Outcome]]]()
    )
    baseline, together = steps[0][1] if steps else published, []
    for count, cause in enumerate(positions, start=1):
        together.append(cause)
        try:
            steps.append((together, _replayed(plan, position, positions[count:])))
        except IndexLedgerError:  # It cannot be calculated without a later one, so they share a part.
            if count == len(positions):
                raise
        else:
            together = []
    return Impact(indices=[_compared(each, published, baseline, steps) for each in plan])


def _published(each: Affected) -> _Outcome:
    assert each.index.last_run is not None
    return _Outcome(
        dict(levels_of(each.index.id, first=each.first).values_list("date", "level")), each.index.last_run.closing_state
    )


def _replayed(plan: Sequence[Affected], position: int, undone: Collection[int]) -> dict[str, _Outcome]:
    outcomes, corrected = dict[str, _Outcome](), dict[str, tuple[date, Levels]]()

    def market_for(causes: list[Cause], definition: Definition) -> RunMarket:
        days = {cause.position: cause.published_through for cause in causes if cause.position in undone}
        market = RunMarket(definition, LoadsKnown(position, undone=days))
        market.index_levels = _CorrectedLevels(definition.underlying_indices, position, corrected)
        return market

    for each in plan:
        index, first, causes = each.index, each.first, each.causes
        own_undone = [cause.position for cause in causes if cause.position in undone]
        engine_version = min(earlier_versions(own_undone), default=ENGINE_VERSION)
        runs = recalculated(index, first, partial(market_for, causes), engine_version)
        imported = levels_of(index.id, first=first, last=index.imported_through) if index.is_imported(first) else None
        levels = dict(imported.values_list("date", "level")) if imported else {}
        for pending in runs:
            for piece in pending.pieces if pending.official_level is None else ():
                levels.update(
                    zip(piece.days.tolist(), piece.published(pending.version.definition.rounding.level), strict=True)
                )
        levels = {day: level for day, level in levels.items() if day >= first and day not in index.withheld}
        outcomes[index.id], corrected[index.id] = _Outcome(levels, runs[-1].closing.digest), (first, levels)
    return outcomes


def basis_points(old: str | None, new: str | None) -> float | None:
    return float(10_000 * (Decimal(new) / Decimal(old) - 1)) if old and new and Decimal(old) else None


def _compared(
    each: Affected,
    published: dict[str, _Outcome],
    baseline: dict[str, _Outcome],
    steps: list[tuple[list[int], dict[str, _Outcome]]],
) -> IndexImpact:
    name = each.index.id
    corrected = steps[-1][1][name]
    old, new = published[name].levels, corrected.levels
    days = [(day, old.get(day), new.get(day)) for day in sorted({*old, *new} or {each.first})]
    largest = max(days, key=lambda row: abs(basis_points(*row[1:]) or 0))
    parts, before = [], old
    for events, outcomes in steps:
        after = outcomes[name].levels
        at_largest, at_last = (
            Decimal(after.get(day, 0)) - Decimal(before.get(day, 0)) for day in (largest[0], days[-1][0])
        )
        parts.append(Part(events=events, at_largest=at_largest, at_last=at_last))
        before = after
    return IndexImpact(
        index=name,
        first=next((day for day, was, now in days if was != now), each.first),
        days=days,
        largest_on=largest[0],
        largest_basis_points=basis_points(*largest[1:]) or 0,
        parts=parts,
        # What earlier cases left unrestated is no reason for another case, unless one of them was reopened.
        differs=corrected != published[name] and (each.is_reopened or corrected != baseline[name]),
    )


class _CorrectedLevels(PublishedLevels):
    """As a dependant would read them after the restatement."""

    def __init__(self, index_ids: Collection[str], known_at: int, corrected: dict[str, tuple[date, Levels]]) -> None:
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
