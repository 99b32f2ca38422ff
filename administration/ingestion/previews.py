"""What a delivery would do, worked out without storing anything."""

from dataclasses import dataclass, field
from datetime import date

from administration.indices.definitions.previews import PreviewMarket
from administration.indices.models import Index
from administration.indices.queries.levels import levels_of
from administration.indices.runs.calculating import state_before
from administration.indices.runs.calculation_range import last_day_to_calculate, years_needed
from administration.indices.runs.replay import RunMarket, run_in_force, year_by_year
from administration.indices.runs.staleness import first_change, names_that_restate, reads_any
from administration.ledger import blobs
from administration.ledger.log import head_position
from administration.marketdata.admission import Delivery, admitted
from administration.marketdata.changes import changes, touches
from administration.marketdata.checking import compared_with_recorded, days_to_examine, findings_in
from administration.marketdata.checks.scope import Found
from administration.marketdata.comparing import Comparison, compare
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.loading import earlier_load, payload_for
from administration.marketdata.market import LedgerMarket
from administration.marketdata.models import Load
from administration.marketdata.projections import described
from administration.marketdata.readers.reading import Reading
from administration.marketdata.stored import LoadsKnown, Proposed
from administration.web.access import Reach
from calculation.errors import IndexLedgerError
from calculation.state import State

_INDICES_CALCULATED = 25


@dataclass
class FileImpact:
    reading: Reading
    load: Load  # not saved
    loaded_before: Load | None
    comparison: Comparison = field(default_factory=Comparison)


@dataclass
class LevelImpact:
    index: Index
    new: int = 0
    changed: int = 0
    first_changed: date | None = None
    largest_change: float | None = None  # as a fraction of the published level
    remark: str = ""


@dataclass
class Impact:
    files: list[FileImpact]
    levels: list[LevelImpact]
    findings: list[Found]


def impact_of(delivery: Delivery, reason: str, reach: Reach) -> Impact:
    """Return the rows, findings and levels that a delivery would change, for the indices within `reach`."""
    head, files = head_position(), list[FileImpact]()
    for reading in admitted(delivery, reason):
        payload = payload_for(reading, delivery, blobs.digest(reading.content), "")
        before = None if delivery.again else earlier_load(payload, reading.table)
        files.append(FileImpact(reading, described(payload, reading.table, head + 1 + len(files)), before))
    market = LedgerMarket(head, proposed=[(each.load, each.reading.table) for each in files if not each.loaded_before])
    for each in files:
        if not each.loaded_before:
            each.comparison = compare(each.load, each.reading.table, LoadsKnown(head), market.loads)
    span = days_to_examine(head, market.loads)
    findings = compared_with_recorded(findings_in(market, *span), *span)[0] if span else []
    return Impact(files, [each for each in _level_impacts(market.loads) if reach.includes(each.index.family)], findings)


def _level_impacts(known: LoadsKnown) -> list[LevelImpact]:
    changed = touches(known.position, known, KINDS)
    indices = list(Index.objects.select_related("current_definition", "last_run").order_by("-stage", "id"))
    readers = [index for index in indices if reads_any(index, changed)]
    impacts = [_calculated(index, known) for index in readers[:_INDICES_CALCULATED]]
    impacts += [
        LevelImpact(index, remark="It reads this data, but was not calculated for the preview")
        for index in readers[_INDICES_CALCULATED:]
    ]
    impacts = [impact for impact in impacts if impact.new or impact.changed or impact.remark]
    for impact in impacts:  # The list grows as it is walked, so dependants of dependants are found too.
        listed = {each.index.id for each in impacts}
        above = (index for index in indices if impact.index.id in index.underlyings and index.id not in listed)
        impacts += [LevelImpact(index, remark=f"It stands on {impact.index.id}, and follows it") for index in above]
    return impacts


def _calculated(index: Index, known: LoadsKnown) -> LevelImpact:
    """Calculate with the delivery and without it, so that it is not charged with what other changes do."""
    definition, run, opening = index.definition, index.last_run, None
    try:
        if run and run.definition_version_id == index.current_definition_id:
            found = [*changes(names_that_restate(index), known.position, known, run.last_day)]
            found += filter(None, [first_change(index, run, known)] if index.is_draft else [])
            opening = state_before(index.id, min(found).day if found else date.max)
            if opening and run_in_force(index.id, opening.day).definition != definition:
                return LevelImpact(index, remark="It changes days under an earlier methodology; a case would show how")
        levels = _levels(index, opening, known.position, known.proposed)
    except IndexLedgerError as error:
        return LevelImpact(index, remark=f"It could not be calculated: {error}")
    published = dict(levels_of(index.id, first=min(levels, default=date.max)).values_list("date", "level"))
    try:
        without = published | _levels(index, opening, known.position, ())
    except IndexLedgerError:  # The delivery brings what it lacks.
        without = published
    differing = {day: level for day, level in levels.items() if without.get(day) != level and day not in index.withheld}
    changed = {
        day: float(level) / float(without[day]) - 1 if float(without[day]) else 1.0
        for day, level in differing.items()
        if day in published
    }
    remark = "It is live, so its published levels would stand" if changed and not index.is_draft else ""
    return LevelImpact(
        index,
        len(differing) - len(changed),
        len(changed),
        min(changed, default=None),
        max(changed.values(), key=abs, default=None),
        remark,
    )


def _levels(index: Index, opening: State | None, position: int, proposed: Proposed) -> dict[date, str]:
    definition = index.definition
    survey = RunMarket(definition, position, proposed)
    through = last_day_to_calculate(definition, survey, None, index)
    market = PreviewMarket(definition, years_needed(definition, survey, through), proposed)
    return {
        day: level
        for piece in year_by_year(definition, opening, market, through)
        for day, level in zip(piece.days.tolist(), piece.published(definition.rounding.level), strict=True)
    }
