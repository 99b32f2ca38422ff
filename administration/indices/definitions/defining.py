"""Registering an index, amending its definition, and taking it live."""

from datetime import date

from django.utils import timezone

from administration.accounts.actors import is_account
from administration.indices.events import IndexAmended, IndexDefined, StageChanged
from administration.indices.models import Index
from administration.indices.runs.calculation_range import years_needed
from administration.indices.runs.replay import RunMarket
from administration.indices.runs.staleness import stale_from
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, append, head_position, repeat_of, writing
from administration.ledger.models import Event
from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.calendars import record_calendars
from administration.marketdata.models import CalendarStretch
from calculation.definition.ordering import dependency_order
from calculation.definition.parsing import parse_definition
from calculation.definition.schema import Definition
from calculation.errors import DefinitionError, IndexLedgerError


def define(source: str, act: Act) -> tuple[Index, bool]:
    """Register a draft, or give one a new definition. Return the index, and whether anything changed."""
    definition = parse_definition(source)
    year = timezone.now().year
    for code in definition.calendar_codes:
        if not CalendarStretch.objects.filter(code=code).exists():
            library_calendar(code, year - 2, year)
    defined = IndexDefined(index=definition.id, source=source)
    with writing():
        existing = Index.objects.filter(id=definition.id).first()
        if repeat_of(act, defined) or (existing and existing.definition == definition):
            return Index.named(definition.id), False
        if existing and not existing.is_draft:
            raise ConflictError(f"{existing.id} is {existing.stage}, so its definition cannot be replaced")
        _require_fitting(definition)
        append(defined, act, subject=definition.id)
    return Index.named(definition.id), True


def _require_fitting(definition: Definition) -> None:
    below = Index.objects.filter(id__in=definition.underlying_indices).values_list("id", flat=True)
    if unknown := [name for name in definition.underlying_indices if name not in below]:
        raise DefinitionError(f"{definition.id} stands on {', '.join(unknown)}; define that first")
    if definition.underlying_indices:
        underlyings = dict(Index.objects.exclude(underlyings=[]).values_list("id", "underlyings"))
        dependency_order(underlyings | {definition.id: definition.underlying_indices}, "indices")
    dependants = Index.objects.filter(underlyings__contains=[definition.id])
    read = {*definition.underlying_indices, *(name for index in dependants for name in index.underlyings)}
    currencies = dict(Index.objects.filter(id__in=read).values_list("id", "currency")) | {
        definition.id: definition.currency
    }
    for each in (definition, *(index.definition for index in dependants)):
        each.require_currencies_of(currencies)


def require_amendable(index: Index, definition: Definition, replaces: int | None = None) -> None:
    """Refuse a change of methodology that the index cannot take as it stands.

    `replaces` is the position of an approved change that has published no level, and that this one revokes.
    """
    if index.stage not in Index.RUNNING or index.final_date:
        raise ConflictError(
            f"{index.id} is {'to be terminated' if index.final_date else index.stage}, so it takes no change"
        )
    coming = index.coming_definition
    if replaces and (coming is None or coming.position != replaces):
        raise ConflictError(f"The change that this was to replace no longer waits; propose it afresh for {index.id}")
    if coming and not replaces:
        raise ConflictError(
            f"{index.id} has a change that takes effect on {coming.effective_from}; wait for that, or replace it"
        )
    if definition == (coming.definition if coming else index.definition):
        raise DefinitionError(f"It is the same as the {'approved' if coming else 'present'} definition")
    for key in ("id", "family_id", "currency", "start_date", "start_level"):
        if getattr(definition, key) != getattr(index.definition, key):
            raise DefinitionError(f"{key.removesuffix('_id')}: a change of methodology cannot alter it")
    _require_fitting(definition)
    _require_live(index.id, definition.underlying_indices)


def amend(index_id: str, source: str, effective: date, act: Act, cause: int, replaces: int | None = None) -> Event:
    """Record a live index's new definition from `effective` on. Earlier levels stay under the earlier one."""
    with writing():
        require_amendable(index := Index.named(index_id), definition := parse_definition(source), replaces)
        if index.last_date and effective <= index.last_date:
            raise ConflictError(f"{index_id} is published through {index.last_date}, so {effective} is too early")
        # The hand-over may back-test the new rules, on calendars that no run has needed yet.
        years = years_needed(definition, RunMarket(definition, head_position()), effective)
        record_calendars(definition.calendar_codes, *years, act.actor)
        return append(IndexAmended(index=index_id, source=source), act, index_id, effective, cause)


def _require_live(index_id: str, underlyings: list[str]) -> None:
    for below in Index.objects.filter(id__in=underlyings).order_by("id"):
        if below.is_draft:
            raise ConflictError(f"{index_id} stands on {below.id}, which must go live first")
        if below.final_date:
            raise ConflictError(f"{index_id} stands on {below.id}, which ends on {below.final_date}")


def go_live(index_id: str, act: Act, live_date: date | None = None) -> Event:
    """Take a draft live. From then on, its published levels stand whatever happens to their inputs."""
    if not is_account(act.actor):
        raise IndexLedgerError("Going live needs a named account")
    act.require_reason()
    changed = StageChanged(index=index_id, stage="live")
    with writing():
        if repeated := repeat_of(act, changed):
            return repeated
        index = ready_to_go_live(index_id)
        return append(changed, act, index_id, index.live_date or live_date or timezone.localdate())


def ready_to_go_live(index_id: str) -> Index:
    """Return the index, or refuse if it is not an up-to-date draft whose underlyings are live."""
    index = Index.named(index_id)
    if not index.is_draft:
        raise ConflictError(f"{index_id} is {index.stage} already")
    _require_live(index_id, index.underlyings)
    if index.last_run is None or stale_from(index):
        raise ConflictError(f"{index_id} is not up to date with its definition and inputs; calculate it first")
    return index
