"""Loading data, and queueing the calculations that it calls for."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from django.db.models import Q

from administration.indices.jobs import CALCULATE, queue_calculations
from administration.indices.models import Index
from administration.indices.staleness import names_read
from administration.ledger.errors import NotFoundError
from administration.ledger.log import Act, writing
from administration.ledger.models import Event, Job
from administration.marketdata.changes import EVERY_NAME
from administration.marketdata.entries import Entry, action_calendar
from administration.marketdata.events import DataLoaded
from administration.marketdata.loading import Loaded, recording
from administration.marketdata.models import Load
from administration.marketdata.readers.reading import Reading
from calculation.calendars import EARLIEST_DATE, LATEST_DATE
from calculation.definition.built_in import built_in_text
from calculation.definition.parsing import parse_definition
from calculation.errors import IndexLedgerError


def load(
    readings: Sequence[Reading],
    act: Act,
    again: bool = False,
    calculate: bool = False,
    index_id: str | None = None,
    event: type[DataLoaded] = DataLoaded,
) -> tuple[list[Loaded], list[Job]]:
    """Record files and, with `calculate`, queue the drafts that read them in the same transaction."""
    with recording(readings, act, again, family_for(readings, index_id), event) as results:
        new = [result.load for result in results if result.is_new]
        if not (calculate and new):
            return results, []
        return results, queue_calculations(_drafts_reading(new), act.actor, cause=new[-1].position)


def family_for(readings: Sequence[Reading], index_id: str | None) -> str:
    """Whose weights or universe these are. It may go unsaid only where just one family reads that kind."""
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


def _drafts_reading(loads: Sequence[Load]) -> set[str]:
    drafts = Index.objects.filter(stage=Index.Stage.DRAFT).select_related("current_definition")
    # A failed run recorded nothing of what it lacked, so any load may be the one that it waits for.
    latest = Job.objects.filter(kind=CALCULATE).order_by("subject", "-id").distinct("subject")
    failed = {subject for subject, status in latest.values_list("subject", "status") if status == Job.Status.FAILED}
    return {index.id for index in drafts if index.id in failed or _reads_any(index, loads)}


def _reads_any(index: Index, loads: Iterable[Load]) -> bool:
    names = names_read(index)
    return any(not names.get(each.kind, set()).isdisjoint([*each.names, EVERY_NAME]) for each in loads)


def enter(entry: Entry, act: Act, index_id: str | None = None) -> tuple[Load, list[Job]]:
    """Record what a person entered."""
    if not act.reason.strip():
        raise IndexLedgerError("Give a reason, such as the notice that it comes from")
    with writing():
        reading, event, require_applicable = entry
        # A repeated request has made its own condition false. `load` checks that it is the same request.
        if not (act.key and Event.objects.filter(idempotency_key=act.key).exists()):
            require_applicable()
        (result,), queued = load([reading], act, again=True, calculate=True, index_id=index_id, event=event)
    return result.load, queued


def actions_for(
    first: date | None, last: date | None, instrument: str, index_id: str, known_at: int
) -> list[dict[str, Any]]:
    """The calendar of actions, for one instrument or for the stocks that one index has read."""
    names = [instrument] if instrument else None
    if index_id:
        names = [
            name for name in Index.named(index_id).reads.get("actions", ()) if not instrument or name == instrument
        ]
    return action_calendar(first or EARLIEST_DATE, last or LATEST_DATE, names, known_at)
