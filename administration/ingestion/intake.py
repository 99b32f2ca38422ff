"""Changing the market data, and queueing the work that each change calls for."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from django.db.models import Q

from administration.indices.jobs import CALCULATE, CHECK, queue_calculations
from administration.indices.models import Index
from administration.indices.runs.staleness import reads_any
from administration.ledger import queue
from administration.ledger.errors import ConflictError, NotFoundError
from administration.ledger.log import Act, head_position, writing
from administration.ledger.models import Event, Job
from administration.marketdata import choices, loading, resolving
from administration.marketdata.admission import Delivery
from administration.marketdata.changes import touches
from administration.marketdata.entries import Entry, action_calendar
from administration.marketdata.events import DataLoaded, SelectionTakenUp
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.models import Load, Source
from administration.marketdata.readers.reading import Reading
from administration.marketdata.stored import LoadsKnown
from calculation.calendars import EARLIEST_DATE, LATEST_DATE
from calculation.definition.built_in import built_in_text
from calculation.definition.parsing import parse_definition
from calculation.errors import IndexLedgerError


def delivery_of(
    readings: Sequence[Reading],
    index_id: str | None = None,
    source: Source | None = None,
    again: bool = False,
    event: type[DataLoaded] = DataLoaded,
) -> Delivery:
    return Delivery(
        readings, _family_for(readings, index_id or (source.index if source else None)), source, again, event
    )


def load(
    delivery: Delivery, act: Act, calculate: bool = False, is_approved: bool = False
) -> tuple[list[loading.Loaded], list[Job]]:
    """Record files and queue their check. With `calculate`, queue the drafts that read them too.

    Whatever a person chose in them waits for a second person, unless `is_approved` says that one has agreed already.
    """
    with loading.recording(delivery, act) as results:
        if delivery.event is not SelectionTakenUp:
            _require_not_the_partys([result.load for result in results if result.is_new])
        for each in (result.load for result in results if result.is_new and not is_approved):
            choices.record_load(each, act)
        new = [result.load.position for result in results if result.is_new]
        return results, _queue_work(new[0] - 1, new[-1], act.actor, calculate) if new else []


def enter(
    entry: Entry, act: Act, index_id: str | None = None, is_approved: bool = False
) -> tuple[list[loading.Loaded], list[Job]]:
    """Record what a person entered."""
    act.require_reason()
    with writing():
        # A repeated request has made its own condition false. `load` checks that it is the same request.
        if not (act.key and Event.objects.filter(idempotency_key=act.key).exists()):
            entry.require_applicable()
        return load(delivery_of([entry.reading], index_id, again=True, event=entry.event), act, True, is_approved)


def withdraw(position: int, act: Act, calculate: bool = True) -> list[Job]:
    """Take a load back, and queue the work that follows from that."""
    with writing() as head:
        _require_not_the_partys(Load.objects.filter(position=min(position, head.size)))
        since, event = head.size, loading.withdraw(position, act)
        if event.position > since:
            choices.record_withdrawal(event, Load.objects.get(position=position), act)
        return _queue_work(since, event.position, act.actor, calculate)


def decide(
    finding_id: str,
    decision: resolving.Decision,
    act: Act,
    value: float | None = None,
    calculate: bool = True,
    is_approved: bool = False,
) -> list[Job]:
    """Record the decision on a finding, and queue the work that follows from it."""
    with writing() as head:
        since, event = head.size, resolving.decide(finding_id, decision, act, value)
        if event.position > since and not is_approved:
            choices.record_decision(event, resolving.finding_named(finding_id), act, head_position())
        return _queue_work(since, event.position, act.actor, calculate)


def approve(position: int, act: Act) -> list[Job]:
    """Record a second person's approval of a choice, and let the closes that waited for it try again."""
    with writing() as head:
        return _queue_work(head.size, choices.approve(position, act).position, act.actor, False)


def _require_not_the_partys(loads: Iterable[Load]) -> None:
    for each in (each for each in loads if KINDS[each.kind].comes_from_the_party):
        live = Index.objects.filter(family=each.family).exclude(stage=Index.Stage.DRAFT)
        if index := next((index for index in live if index.definition.supplied_block), None):
            raise ConflictError(
                f"{index.id} is {index.stage}, so its {each.kind} come only from its selection party's portal"
            )


def _queue_work(since: int, cause: int, actor: str, calculate: bool) -> list[Job]:
    """Queue the check of the events after `since` and, with `calculate`, the drafts that read them."""
    if cause <= since:
        return []
    check = queue.enqueue(CHECK, "market data", actor, cause, since=since)
    if not calculate:
        return [check]
    changed = touches(since, LoadsKnown(head_position()), KINDS)
    latest = Job.objects.filter(kind=CALCULATE).order_by("subject", "-id").distinct("subject")
    # A failed run recorded nothing of what it lacked, so any change may be the one that it waits for.
    failed = {subject for subject, status in latest.values_list("subject", "status") if status == Job.Status.FAILED}
    drafts = Index.objects.filter(stage=Index.Stage.DRAFT).select_related("current_definition")
    wanted = {index.id for index in drafts if (changed and index.id in failed) or reads_any(index, changed)}
    return [check, *queue_calculations(wanted, actor, cause=cause)]


def _family_for(readings: Sequence[Reading], index_id: str | None) -> str:
    """Return the family whose weights or universe these are. It may go unsaid if only one family reads that kind."""
    if index_id:
        if family := Index.objects.filter(Q(id=index_id) | Q(family=index_id)).values_list("family", flat=True).first():
            return family
        if (source := built_in_text(index_id)) is None:
            raise NotFoundError(f"There is no index {index_id}; register it with `define`")
        return parse_definition(source).family_id
    if not (kinds := sorted(reading.kind.name for reading in readings if reading.kind.by_family)):
        return ""
    indices = Index.objects.select_related("current_definition")
    families = {
        index.family
        for index in indices
        if any((kind, index.family) in index.definition.market_names for kind in kinds)
    }
    if len(families) != 1:
        raise IndexLedgerError(f"Say which index the {' and '.join(kinds)} are for (--index)")
    return families.pop()


def actions_for(
    first: date | None, last: date | None, instrument: str, index: Index | None, known_at: int
) -> list[dict[str, Any]]:
    """Return the calendar of actions, for one instrument or for the stocks that one index has read."""
    names = [instrument] if instrument else None
    if index:
        names = [name for name in index.reads.get("actions", ()) if not instrument or name == instrument]
    return action_calendar(first or EARLIEST_DATE, last or LATEST_DATE, names, known_at)
