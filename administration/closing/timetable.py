"""When each live index next opens and closes."""

from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from itertools import islice
from zoneinfo import ZoneInfo

from django.db.models import Exists, F, Max, OuterRef, Q
from django.db.models.functions import Greatest

from administration.closing.models import Close
from administration.indices.models import DefinitionVersion, Index
from administration.indices.runs.horizon import YEARS_OF_WARM_UP
from administration.indices.runs.next_day import rules_and_day
from administration.ledger.log import head_position
from administration.marketdata.calendars import record_calendars
from administration.marketdata.market import LedgerMarket
from administration.marketdata.models import Load
from calculation.arrays import ONE_DAY
from calculation.calendars import Calendar
from calculation.definition.schema import Definition, Hours
from calculation.errors import IndexLedgerError

CLERK = "system:closes"


def moment_of(day: date, clock: time, zone: str) -> datetime:
    """In UTC, so that adding minutes to it is right across a change of clocks."""
    return datetime.combine(day, clock, ZoneInfo(zone)).astimezone(UTC)


def plan_closes(due_by: datetime | None = None) -> None:
    """For every index that has published, or whose calendar or rules have changed, since it was last planned."""
    market, loads = LedgerMarket(head_position()), Load.objects.filter(kind="closures")
    closures = max(each or 0 for each in loads.aggregate(Max("position"), Max("withdrawn_at")).values())
    is_planned = Q(close__after_run=F("last_run_id"), close__planned_at__gte=Greatest("ordered_at", closures))
    running = Index.objects.filter(stage__in=Index.RUNNING, close__job=None)
    if due_by:
        running = running.filter(close__due_at__lte=due_by)
    stale = running.filter(Q(close=None) | ~is_planned).select_related("current_definition", "last_run", "close")
    later = DefinitionVersion.objects.filter(index=OuterRef("id"), position__gt=OuterRef("current_definition"))
    indices = stale.annotate(is_changing=Exists(later)).defer("reads", "last_run__inputs", "last_run__states")
    planned = (plan(each, getattr(each, "close", None), market, each.is_changing) for each in indices.iterator(500))
    fields = [field.name for field in Close._meta.fields if not field.primary_key]
    while batch := list(islice(planned, 500)):
        Close.objects.bulk_create(batch, update_conflicts=True, unique_fields=["index"], update_fields=fields)


def plan(index: Index, before: Close | None, market: LedgerMarket, is_changing: bool) -> Close:
    """Not saved. What was tried and told about the same day is kept."""
    close = Close(index=index, after_run=index.last_run_id or 0, planned_at=market.loads.position)
    try:
        assert index.last_date is not None
        coming, calendar_of = (
            index.coming_definition if is_changing else None,
            partial(_calendar_of, market=market, after=index.last_date),
        )
        version, close.day = rules_and_day(index.current_definition, coming, index.last_date, calendar_of)
        close.definition = version
    except IndexLedgerError as error:
        close.status, close.detail = Close.Status.FAILED, str(error)
        return close
    if (index.last_run and index.last_run.ended) or close.day > (index.final_date or date.max):
        close.status, close.day = Close.Status.ENDED, None
    elif hours := version.definition.hours:
        set_times(close, close.day, hours)
    else:
        close.status = Close.Status.BY_HAND
    if before and (before.day, before.definition_id) == (close.day, close.definition_id):
        before.after_run, before.planned_at, before.seen = close.after_run, close.planned_at, 0
        return before
    if before and before.day and before.due_at and index.last_run and before.day <= index.last_run.last_day:
        close.last_lateness = max((index.last_run.recorded_at - before.due_at).total_seconds(), 0)
    return close


def _calendar_of(rules: Definition, market: LedgerMarket, after: date) -> Calendar:
    """It records the years that the close's schedules will look into, if they are new."""

    def recorded() -> LedgerMarket:
        record_calendars(rules.calendar_codes, after.year - YEARS_OF_WARM_UP, (after + 10 * ONE_DAY).year + 2, CLERK)
        return LedgerMarket(market.loads.at(head_position()))

    return market.loads.once(("recorded", *rules.calendar_codes, after), recorded).calendar(rules.calendar)


def set_times(close: Close, day: date, hours: Hours) -> None:
    close.zone, close.interval_seconds = hours.zone, hours.interval_seconds
    close.due_at = due_at = moment_of(day, hours.close, hours.zone)
    close.late_at = due_at + timedelta(minutes=min(hours.late_minutes, hours.cut_off_minutes))
    close.cut_off_at = due_at + timedelta(minutes=hours.cut_off_minutes)
    if hours.open is not None:
        close.opens_at = moment_of(day if hours.open < hours.close else day - ONE_DAY, hours.open, hours.zone)
