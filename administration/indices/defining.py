"""Registering an index, and taking it live."""

from datetime import date

from django.utils import timezone

from administration.accounts.actors import is_account
from administration.indices.events import IndexDefined, StageChanged
from administration.indices.models import Index
from administration.indices.staleness import stale_from
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, append, repeat_of, writing
from administration.ledger.models import Event
from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.models import CalendarStretch
from calculation.definition.ordering import dependency_order
from calculation.definition.parsing import parse_definition
from calculation.errors import DefinitionError, IndexLedgerError


def define(source: str, act: Act) -> tuple[Index, bool]:
    """Register a draft, or give one a new definition. Returns it, and whether anything changed."""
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
        underlyings = dict(Index.objects.values_list("id", "underlyings"))
        if unknown := [name for name in definition.underlying_indices if name not in underlyings]:
            raise DefinitionError(f"{definition.id} stands on {', '.join(unknown)}; define that first")
        dependency_order(underlyings | {definition.id: definition.underlying_indices}, "indices")
        currencies = dict(Index.objects.values_list("id", "currency")) | {definition.id: definition.currency}
        dependants = Index.objects.filter(underlyings__contains=[definition.id])
        for each in (definition, *(index.definition for index in dependants)):
            each.require_currencies_of(currencies)
        append(defined, act, subject=definition.id)
    return Index.named(definition.id), True


def go_live(index_id: str, act: Act, live_date: date | None = None) -> Event:
    """From here on, its published levels stand whatever happens to their inputs."""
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
    index = Index.named(index_id)
    if not index.is_draft:
        raise ConflictError(f"{index_id} is {index.stage} already")
    if drafts := Index.objects.filter(id__in=index.underlyings, stage=Index.Stage.DRAFT).values_list("id", flat=True):
        raise ConflictError(f"{index_id} stands on {', '.join(drafts)}, which must go live first")
    if index.last_run is None or stale_from(index):
        raise ConflictError(f"{index_id} is not up to date with its definition and inputs; calculate it first")
    return index
