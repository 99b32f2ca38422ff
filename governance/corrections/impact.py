"""What the undecided changes would do to published levels, and how much of that each one causes."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial

from pydantic import BaseModel

from administration.indices.models import Index
from administration.indices.queries.levels import levels_of
from administration.indices.runs.engine_upgrade import earlier_versions
from administration.indices.runs.premature import last_day_to_keep
from administration.indices.runs.publishing import PendingRun
from administration.indices.runs.replay import RunMarket
from administration.indices.runs.restating import Cause, causes_of, open_queries, recalculated
from administration.indices.runs.staleness import reads_any
from administration.ledger.errors import ConflictError
from administration.marketdata.changes import touches
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.stored import LoadsKnown
from calculation.arrays import ONE_DAY
from calculation.definition.ordering import dependency_order
from calculation.definition.schema import Definition
from calculation.engine import ENGINE_VERSION
from calculation.errors import IndexLedgerError
from governance.corrections.corrected_levels import Corrected, CorrectedLevels, Levels
from governance.corrections.next_close import NextClose, Standing, next_close_of

DECISIONS = {"restate": "Restate the levels", "forward": "Correct from now on", "reject": "Reject the change"}
_MUST_BE_RESTATED = "Only a restatement can withdraw levels for days that have not come"


@dataclass(frozen=True)
class Affected:
    index: Index
    first: date
    causes: list[Cause]  # none if it only stands on an affected index
    is_reopened: bool = False  # one of its causes was decided before
    withdrawn_from: date | None = None  # the first published day that has not come
    latest_data: int = 0  # the position of the last data that came since its last run, which its next close may read

    @property
    def through(self) -> date | None:
        """The last day that a restatement would publish, if it withdraws any."""
        return self.withdrawn_from and self.withdrawn_from - ONE_DAY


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
    next_closes: dict[str, NextClose] = {}  # by decision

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
    last_run: PendingRun | None = field(default=None, compare=False)


def affected(indices: Collection[Index], position: int) -> list[Affected]:
    """Each after those that it stands on, with the first published day that may change."""
    by_id, found = {index.id: index for index in indices}, dict[str, Affected]()
    below = {index.id: [each for each in index.underlyings if each in by_id] for index in indices}
    known = LoadsKnown(position)
    for index in map(by_id.__getitem__, dependency_order(dict(sorted(below.items())), "indices")):
        causes = causes_of(index, position, known)
        days = [
            *(cause.first_day for cause in causes),
            *(found[each].first for each in below[index.id] if each in found),
        ]
        if days and index.last_date and min(days) <= index.last_date:
            is_reopened = bool(index.unapplied_from) and any(each.reopens for each in open_queries(index, position))
            cuts = (found[each].through or date.max for each in below[index.id] if each in found)
            kept = min([last_day_to_keep(index, position), *cuts])
            withdrawn_from = kept + ONE_DAY if kept < index.last_date else None
            first = max(min(days), levels_of(index.id)[0].date)
            found[index.id] = Affected(index, first, causes, is_reopened, withdrawn_from, _latest_data(index, known))
    return list(found.values())


def _latest_data(index: Index, known: LoadsKnown) -> int:
    assert index.last_run is not None
    since = reversed(touches(index.last_run.known_at, known, KINDS))
    return next((each.position for each in since if reads_any(index, [each])), 0)


def require_possible(decision: str, plan: Sequence[Affected]) -> None:
    """Refuse a decision that would let levels stand for days that have not come."""
    if decision != "restate" and any(each.withdrawn_from for each in plan):
        raise ConflictError(_MUST_BE_RESTATED)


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
    impact = Impact(indices=[_compared(each, published, baseline, steps) for each in plan])
    for decision in DECISIONS:
        for each, close in zip(impact.indices, _next_closes(decision, plan, position, steps[-1][1]), strict=True):
            each.next_closes[decision] = close
    return impact


def _next_closes(
    decision: str, plan: Sequence[Affected], position: int, restated: dict[str, _Outcome]
) -> Iterator[NextClose]:
    """Yield each index's next close after a decision. An index on top reads those of its underlyings."""
    underlyings, failed = Corrected(), set[str]()
    for each in plan:
        index = each.index
        try:
            require_possible(decision, plan)
            if not failed.isdisjoint(index.underlyings):
                raise IndexLedgerError("An underlying would have no close")
            close = next_close_of(index, _standing_after(decision, each, position, restated), position, underlyings)
        except IndexLedgerError as error:
            close = NextClose(problem=str(error))
            failed.add(index.id)
        first, levels = (each.first, restated[index.id].levels) if decision == "restate" else (date.max, {})
        if close.day and close.level and close.day not in index.withheld:
            first, levels = min(first, close.day), levels | {close.day: close.level}
        underlyings[index.id] = first, levels
        yield close


def _standing_after(decision: str, each: Affected, position: int, restated: dict[str, _Outcome]) -> Standing:
    index, run = each.index, restated[each.index.id].last_run
    if decision == "forward" and index.last_run and index.last_run.ended:
        raise ConflictError("It cannot go on from a published level of zero")
    if decision == "reject" or (decision == "forward" and not each.causes):
        return Standing.as_published(index)
    if decision == "forward" and not restated.keys().isdisjoint(index.underlyings):  # Their published levels stand.
        run = recalculated(index, each.first, lambda rules: RunMarket(rules, position))[-1]
    assert run is not None
    if decision == "forward" and (run.closing.ended or run.closing.day != index.last_date):
        raise ConflictError(f"With the right data, it has no level to go on from on {index.last_date}")
    return Standing(run.closing, run.version)


def _published(each: Affected) -> _Outcome:
    assert each.index.last_run is not None
    return _Outcome(
        dict(levels_of(each.index.id, first=each.first).values_list("date", "level")), each.index.last_run.closing_state
    )


def _replayed(plan: Sequence[Affected], position: int, undone: Collection[int]) -> dict[str, _Outcome]:
    outcomes, corrected = dict[str, _Outcome](), Corrected()

    def market_for(causes: list[Cause], definition: Definition) -> RunMarket:
        days = {cause.position: cause.published_through for cause in causes if cause.position in undone}
        market = RunMarket(definition, LoadsKnown(position, undone=days))
        market.index_levels = CorrectedLevels(definition.underlying_indices, position, corrected)
        return market

    for each in plan:
        index, first, causes = each.index, each.first, each.causes
        own_undone = [cause.position for cause in causes if cause.position in undone]
        engine_version = min(earlier_versions(own_undone), default=ENGINE_VERSION)
        through = None if index.last_run_id in own_undone else each.through
        runs = recalculated(index, first, partial(market_for, causes), engine_version, through)
        imported = levels_of(index.id, first=first, last=index.imported_through) if index.is_imported(first) else None
        levels = dict(imported.values_list("date", "level")) if imported else {}
        for pending in runs:
            for piece in pending.pieces if pending.official_level is None else ():
                levels.update(
                    zip(piece.days.tolist(), piece.published(pending.version.definition.rounding.level), strict=True)
                )
        levels = {day: level for day, level in levels.items() if day >= first and day not in index.withheld}
        outcomes[index.id], corrected[index.id] = _Outcome(levels, runs[-1].closing.digest, runs[-1]), (first, levels)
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
