"""Starting the closes that are due. It is safe to repeat, and to run from two schedulers."""

from datetime import datetime

from django.db import transaction
from django.utils import timezone

from administration.closing.models import Close
from administration.closing.timetable import CLERK, plan_closes
from administration.closing.triggers import last_news
from administration.indices.models import Index
from administration.ledger.locks import locked
from administration.ledger.log import head_position
from administration.ledger.models import Job
from administration.ledger.queue import enqueue

CLOSE = "close"
# A job's closes share their market data. Smaller batches would read it more often, and larger ones share out badly.
_BATCH = 100


def start_due_closes() -> list[Job]:
    with locked("closes"), transaction.atomic():
        _release_abandoned()
        plan_closes()
        return _queue_due(timezone.now())


def start_what_follows(batch: Job) -> None:
    """Queue the closes that this batch unblocked: its dependants, and the next of any days that were missed.

    Only closes that are due are planned again, since a pass over the whole book for each batch would be quadratic.
    """
    with locked("closes"), transaction.atomic():
        batch.closes.update(job=None)
        now = timezone.now()
        plan_closes(due_by=now)
        _queue_due(now)


def try_again(index_id: str) -> None:
    Close.objects.filter(index_id=index_id, job=None).update(seen=0)
    start_due_closes()


def _queue_due(now: datetime) -> list[Job]:
    due = _worth_trying(now)
    return [_queue(due[first : first + _BATCH]) for first in range(0, len(due), _BATCH)]


def _worth_trying(now: datetime) -> list[str]:
    """Those that were not tried yet, and those for which something has happened since."""
    due = Close.objects.filter(index__stage=Index.Stage.LIVE, due_at__lte=now, job=None).order_by("due_at", "index_id")
    if not (rows := list(due.values_list("index_id", "index__underlyings", "seen", "retry_at"))):
        return []
    below = {name for _, underlyings, _, _ in rows for name in underlyings}
    news, last_runs = last_news(), dict(Index.objects.filter(id__in=below).values_list("id", "last_run_id"))
    return [
        index_id
        for index_id, underlyings, seen, retry_at in rows
        if seen < max([news, *(last_runs[name] or 0 for name in underlyings)]) or (retry_at and retry_at <= now)
    ]


def _queue(index_ids: list[str]) -> Job:
    subject = index_ids[0] if len(index_ids) == 1 else f"{index_ids[0]} and {len(index_ids) - 1} more"
    job = enqueue(CLOSE, subject, CLERK, indices=index_ids)
    Close.objects.filter(index_id__in=index_ids).update(job=job)
    return job


def _release_abandoned() -> None:
    """A batch that keeps killing its worker is split, so that one index cannot hold back the others."""
    for close in Close.objects.filter(job__isnull=False).exclude(job__status__in=Job.UNFINISHED).select_related("job"):
        assert close.job is not None
        if len(close.job.arguments["indices"]) > 1:
            _queue([close.index_id])
        else:
            stopped = {"status": Close.Status.FAILED, "detail": close.job.outcome, "retry_at": None}
            Close.objects.filter(pk=close.pk).update(job=None, seen=head_position(), **stopped)
