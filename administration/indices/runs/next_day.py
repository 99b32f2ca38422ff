"""Where an index stands before the open that follows one of its closes."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from django.db.models import Case, Exists, OuterRef, When

from administration.indices.models import DefinitionVersion, Run
from administration.indices.runs.replay import RunMarket, StateCache, handed_over, run_in_force, state_on
from administration.marketdata.market import LedgerMarket
from administration.marketdata.stored import LoadsKnown
from calculation.calendars import Calendar
from calculation.definition.schema import Definition
from calculation.engine import ENGINE_VERSION
from calculation.state import State


class NextDay(NamedTuple):
    definition: Definition
    opening: State
    market: RunMarket
    day: date


def rules_and_day(
    present: DefinitionVersion,
    coming: DefinitionVersion | None,
    close: date,
    calendar_of: Callable[[Definition], Calendar],
) -> tuple[DefinitionVersion, date]:
    """Return the definition in force on the calculation day after `close`, and that day."""
    day = calendar_of(present.definition).shift(close, 1)
    if coming and coming.effective_from and coming.effective_from <= day:
        return coming, calendar_of(coming.definition).shift(close, 1)
    return present, day


def definition_after(run: Run, position: int) -> DefinitionVersion | None:
    """Return the approved definition that follows a run's, as known at a position.

    That is the first which has taken effect. Until one has, a later approval replaces an earlier one.
    """
    later = DefinitionVersion.objects.filter(index_id=run.index_id, position__gt=run.definition_version_id)
    has_run = Run.objects.filter(definition_version=OuterRef("position"), index_id=run.index_id)
    later = later.filter(position__lte=position).annotate(took_effect=Case(When(Exists(has_run), then="position")))
    return later.order_by("took_effect", "-position").first()


def day_after(index_id: str, close: date, known: LoadsKnown) -> NextDay:
    """Return what is needed to calculate the day after `close`, with the data as known at a position."""
    run = run_in_force(index_id, close, known.position + 1)
    coming, calendars = definition_after(run, known.position), LedgerMarket(known.again())
    version, day = rules_and_day(
        run.definition_version, coming, close, lambda rules: calendars.calendar(rules.calendar)
    )
    market = RunMarket(version.definition, known.again())
    opening = state_on(run, close, StateCache())
    if version.position != run.definition_version_id:
        # If that day is published, its opening is the one that the engine of its time gave.
        following = Run.objects.filter(index_id=index_id, opening_day=close, position__gte=known.position)
        engine_version = following.order_by("position").values_list("engine_version", flat=True).first()
        opening = handed_over(opening, run.definition, version.definition, market, engine_version or ENGINE_VERSION)
    return NextDay(version.definition, opening, market, day)
