"""A batch of closes, as queued work."""

import logging
from datetime import timedelta
from typing import Any

from django.db import connection, transaction
from django.dispatch import receiver
from django.utils import timezone

from administration.closing.attempts import StopError, attempt, note_refusal
from administration.closing.gate.runs import GateClosedError
from administration.closing.gate.timing import today_for
from administration.closing.models import Close, with_all_it_needs
from administration.closing.scheduling import CLOSE, start_due_closes, start_what_follows
from administration.closing.timetable import plan_closes
from administration.indices.jobs import data_checked
from administration.indices.models import Index
from administration.indices.runs.calculating import waiting_for_the_gate
from administration.indices.runs.publishing import OvertakenError, Publication, publish_together
from administration.ledger.errors import HeldError
from administration.ledger.locks import locked
from administration.ledger.models import Job
from administration.ledger.queue import handles
from administration.marketdata.checking import check_new_data
from administration.marketdata.stored import LoadsKnown
from calculation.errors import IndexLedgerError

logger = logging.getLogger(__name__)
# After downtime the cut-off may have passed while the files still wait to be taken.
_GRACE, _A_MISSED_TURN = timedelta(minutes=15), timedelta(minutes=5)
_AFTER_A_CRASH = timedelta(minutes=1)


@receiver(data_checked)
def _start_at_once(**_: Any) -> None:
    start_due_closes()


@receiver(waiting_for_the_gate)
def _show_what_waits(index_id: str, refusal: HeldError, **_: Any) -> None:
    """A close that somebody asked for waits on the same page as one that the timetable started."""
    if not isinstance(refusal, GateClosedError):
        return
    candidate = refusal.verdict.candidate
    if candidate.day > today_for(candidate.definition):  # Nothing is wrong with a close whose day has not come.
        return
    with locked("closes"), transaction.atomic():
        plan_closes()
        if close := Close.objects.filter(index_id=index_id, day=candidate.day, job=None).first():
            _forget_last_attempt(close)
            _note_stop(close, note_refusal(close, refusal.verdict), candidate.known.position)
            close.save()


@handles(CLOSE, urgent=True)
def _close(job: Job) -> str:
    with locked("inbox"):  # Never between two files of one delivery.
        known = LoadsKnown(check_new_data())
    closes = list(with_all_it_needs(job.closes.order_by("due_at", "index_id")))
    ready = [(close, publication) for close in closes if (publication := _try(close, known))]
    published = _publish(ready, known.position) if ready else 0
    start_what_follows(job)
    return f"Published {published:,} of {len(closes):,}"


def _try(close: Close, known: LoadsKnown) -> Publication | None:
    """Whatever goes wrong with one index stays with that index."""
    index, now = close.index, timezone.now()
    if close.after_run != index.last_run_id or close.planned_at < index.ordered_at or index.stage != Index.Stage.LIVE:
        return None  # It will be planned again.
    if close.status == Close.Status.SCHEDULED or (close.retry_at or now) < now - _A_MISSED_TURN:
        _allow_for_downtime(close)
    _forget_last_attempt(close)
    try:
        return attempt(close, known)
    except OvertakenError:
        close.seen = close.planned_at = 0
    except StopError as stop:
        _note_stop(close, stop, known.position)
    except Exception as error:
        _fail(close, error, known.position)
    close.save()
    return None


def _forget_last_attempt(close: Close) -> None:
    close.retry_at, close.level, close.state, close.lacks_data, close.checks = None, "", "", False, []


def _note_stop(close: Close, stop: StopError, position: int) -> None:
    if stop.status == Close.Status.HELD and stop.detail != close.detail:  # Another finding is news.
        close.told = [each for each in close.told if each != stop.status]
    close.status, close.detail, close.retry_at, close.seen = stop.status, stop.detail, stop.retry_at, position
    close.lacks_data = stop.lacks_data


def _publish(ready: list[tuple[Close, Publication]], position: int) -> int:
    """Together or, if that fails, one by one. One that is overtaken is tried again, since something has happened."""
    try:
        return len(publish_together([publication for _, publication in ready]))
    except Exception as error:
        if len(ready) > 1 and connection.is_usable():
            return sum(_publish([each], position) for each in ready)
        _fail(close := ready[0][0], error, position)
        close.save()
        return 0


def _allow_for_downtime(close: Close) -> None:
    assert close.due_at and close.late_at and close.cut_off_at
    grace = min(close.cut_off_at - close.due_at, _GRACE)
    close.cut_off_at = max(close.cut_off_at, timezone.now() + grace)
    close.late_at = max(close.late_at, timezone.now() + min(close.late_at - close.due_at, grace / 3))


def _fail(close: Close, error: Exception, position: int) -> None:
    if not connection.is_usable():  # The database's fault, so the whole job is tried again.
        raise error
    if not isinstance(error, IndexLedgerError):
        logger.exception("%s crashed", close)
        close.retry_at = timezone.now() + _AFTER_A_CRASH
    cause = str(error) if isinstance(error, IndexLedgerError) else f"It crashed with {type(error).__name__}: {error}"
    close.status, close.detail, close.seen = Close.Status.FAILED, cause, position
