"""Looking ahead without recording anything: a draft's back-test, and the coming schedule."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from django.utils import timezone

from administration.indices.models import Index
from administration.indices.queries.compositions import announced_selections, selects_by_rules
from administration.indices.runs.calculation_range import last_day_to_calculate, years_needed
from administration.indices.runs.replay import RunMarket, StateCache, handed_over, state_on, year_by_year
from administration.ledger.log import head_position
from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.models import CalendarStretch
from administration.marketdata.stored import Proposed
from calculation.calendars import Calendar
from calculation.definition.parsing import parse_definition
from calculation.definition.schema import Definition
from calculation.engine import calculate
from calculation.market.views import frozen_after
from calculation.schedules import Rebalance
from calculation.statistics import Statistics, statistics_of

_LOOK_BACK, _LOOK_AHEAD = timedelta(days=200), timedelta(days=370)


class PreviewMarket(RunMarket):
    """The ledger's market, but with a calendar from the library wherever the ledger has not recorded `years` yet."""

    def __init__(self, definition: Definition, years: tuple[int, int], proposed: Proposed = ()) -> None:
        super().__init__(definition, head_position(), proposed)
        self.years = years

    def planned_calendar(self, code: str) -> Calendar:
        recorded = CalendarStretch.objects.filter(code=code)
        if (
            recorded.filter(first__year__lte=self.years[0]).exists()
            and recorded.filter(last__year__gte=self.years[1]).exists()
        ):
            return super().planned_calendar(code)
        return library_calendar(code, *self.years)


@dataclass(frozen=True)
class Trial:
    levels: list[tuple[date, str]]
    statistics: Statistics


def try_definition(source: str) -> Trial:
    """Back-test a definition on the ledger's data, without recording anything."""
    definition = parse_definition(source)
    survey = RunMarket(definition, head_position())
    through = last_day_to_calculate(definition, survey, None)
    definition.require_currencies_of(dict(Index.objects.values_list("id", "currency")))
    market = PreviewMarket(definition, years_needed(definition, survey, through))
    pieces = list(year_by_year(definition, None, market, through))
    days, levels = (np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("days", "levels"))
    traded = [f"{name}: turnover" for name, block in definition.blocks.items() if block.reports_turnover()]
    turnover = np.concatenate([piece.terms[term] for piece in pieces for term in traded]) if traded else None
    published = [level for piece in pieces for level in piece.published(definition.rounding.level)]
    return Trial(list(zip(days.tolist(), published, strict=True)), statistics_of(days, levels, turnover))


def require_hand_over(index: Index, definition: Definition) -> None:
    """Refuse new rules under which the index could not go on from its last close, at unchanged prices."""
    assert index.last_run is not None
    run = index.last_run
    market = _preview_market(definition, run.last_day)
    opening = handed_over(state_on(run, run.last_day, StateCache()), run.definition, definition, market)
    calculate(
        definition,
        opening,
        frozen_after(market, run.last_day),
        market.calendar(definition.calendar).shift(run.last_day, 1),
    )


def require_fresh_start(definition: Definition, day: date) -> None:
    """Refuse rules that could not start on that day, such as those with a candidate that has no price."""
    if not definition.supplied_block:  # Its party sends weights once the rules are in force.
        market = _preview_market(definition, day)
        start = market.calendar(definition.calendar).on_or_before(day)
        calculate(definition.model_copy(update={"start_date": start}), None, market, start)


def _preview_market(definition: Definition, day: date) -> PreviewMarket:
    return PreviewMarket(definition, years_needed(definition, RunMarket(definition, head_position()), day))


def coming_rebalances(index: Index, confidential: bool = True) -> list[Rebalance]:
    """Return the rebalances of the year after the index's last level.

    Without `confidential`, an extraordinary one is included only once it is public.
    """
    definition, after = index.definition, index.last_date or timezone.localdate()
    market = PreviewMarket(definition, (after.year - 1, after.year + 2))
    calendar, found = market.calendar(definition.calendar), set()
    announced = announced_selections(index.family, market.loads.position, market.loads.position)
    for name, block in definition.blocks.items():
        if timetable := block.timetable(market, calendar, definition.family_id):
            for each in timetable.selecting(definition.family_id, after - _LOOK_BACK, after + _LOOK_AHEAD):
                if each.extraordinary and not block.holds_stocks():
                    continue
                is_fixed_by_rules = selects_by_rules(definition, name) and each.selection_day <= after
                if confidential or not each.extraordinary or is_fixed_by_rules or each.selection_day in announced:
                    found.add(each)
    return sorted((each for each in found if each.rebalance_day > after), key=lambda each: each.rebalance_day)
