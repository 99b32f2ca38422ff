"""Queued work. PostgreSQL holds the queue, and whoever holds a job's lock is the one running it."""

import logging
import os
import socket
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from datetime import timedelta
from typing import Any

from celery import current_app
from django.db import InterfaceError, OperationalError, connection, transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.dispatch import Signal
from django.utils import timezone

from administration.ledger.errors import HeldError
from administration.ledger.locks import locked
from administration.ledger.models import Job
from calculation.errors import IndexLedgerError

logger = logging.getLogger(__name__)

MAX_ATTEMPTS = 5
NUDGE_AGAIN_AFTER = timedelta(seconds=10)
_LONGEST_OUTAGE, _LONGEST_PAUSE = timedelta(days=1), timedelta(minutes=10)
_SECONDS_TO_RECONNECT = 30
_SWEPT_AT_ONCE = 200
_KEPT_FOR = timedelta(days=30)
_POLL_SECONDS = 0.1
_POLLS_BETWEEN_CHECKS = 30

# Closes have a queue of their own, so that they never wait behind back-tests.
URGENT, BACKGROUND = "urgent", "celery"

Handler = Callable[[Job], str]
_handlers: dict[str, Handler] = {}
_urgent: set[str] = set()
_running: ContextVar[Job | None] = ContextVar("running", default=None)
job_stopped = Signal()  # for one that failed or was parked, in the transaction that records it


def handles(kind: str, urgent: bool = False) -> Callable[[Handler], Handler]:
    """A handler returns its outcome in words. It may be run again after a crash, so it must be safe to repeat."""

    def register(handler: Handler) -> Handler:
        _handlers[kind] = handler
        if urgent:
            _urgent.add(kind)
        return handler

    return register


def job_kinds() -> list[str]:
    return sorted(_handlers)


def report_progress(fraction: float) -> None:
    if job := _running.get():
        Job.objects.filter(pk=job.pk).update(progress=fraction)


def enqueue(
    kind: str, subject: str, requested_by: str, cause: int | None = None, after: Sequence[Job] = (), **arguments: Any
) -> Job:
    """Call this in the transaction of the event that calls for the work."""
    with transaction.atomic():
        job = Job.objects.create(
            kind=kind, subject=subject, requested_by=requested_by, cause=cause, arguments=arguments
        )
        job.after.add(*after)
        transaction.on_commit(lambda: _send([(job.pk, kind)]))
    return job


def enqueue_all(jobs: Iterable[Job]) -> None:
    """The same for many, none of which comes after another."""
    queued = Job.objects.bulk_create(jobs)
    transaction.on_commit(lambda: _send([(job.pk, job.kind) for job in queued]))


def nudge(job_ids: Iterable[int]) -> None:
    _send(list(Job.objects.filter(pk__in=job_ids).order_by("pk").values_list("pk", "kind")))


def _send(jobs: list[tuple[int, str]]) -> None:
    try:
        for job_id, kind in jobs:
            current_app.send_task(
                "ledger.run_job", [job_id], queue=URGENT if kind in _urgent else BACKGROUND, retry=False
            )
    except Exception as error:  # The row is safe, and the sweeper will find it.
        logger.warning("The broker did not take a message: %s", error)


def run(job_id: int) -> None:
    """Run the job, unless it is finished, not yet due, or in other hands."""
    job = _due().filter(pk=job_id).first()
    if job is None or job.after.filter(status__in=Job.UNFINISHED).exists():
        return
    with locked(_lock_of(job), wait=False) as taken:
        if not taken:
            return
        job.refresh_from_db()
        if job.is_finished:
            return
        _attempt(job)
    waiting = _due().filter(Q(after=job) | Q(kind=job.kind, subject=job.subject), status=Job.Status.WAITING)
    nudge(waiting.exclude(pk=job.pk).values_list("pk", flat=True).distinct())


def _due() -> QuerySet[Job]:
    return Job.objects.filter(status__in=Job.UNFINISHED).exclude(not_before__gt=timezone.now())


def _lock_of(job: Job) -> str:
    return f"job {job.kind} {job.subject}"


def _attempt(job: Job) -> None:
    if blocker := job.after.exclude(status=Job.Status.DONE).first():
        status, state = (
            (Job.Status.HELD, "is held") if blocker.status == Job.Status.HELD else (Job.Status.FAILED, "failed")
        )
        return _record(job, status, f"It needs {blocker.subject}, which {state}: {blocker.outcome}")
    if job.attempts >= MAX_ATTEMPTS:
        return _record(job, Job.Status.PARKED, f"Its process died on each of {job.attempts} attempts")
    job.attempts += 1
    job.worker = f"{socket.gethostname()}:{os.getpid()}"
    _record(job, Job.Status.RUNNING, "")
    running = _running.set(job)
    try:
        outcome = _handlers[job.kind](job)
    except IndexLedgerError as error:
        return _record(job, Job.Status.HELD if isinstance(error, HeldError) else Job.Status.FAILED, str(error))
    except Exception as error:
        if isinstance(error, OperationalError | InterfaceError) and not connection.is_usable():
            return _give_back(job)
        if isinstance(error, OSError) and (age := timezone.now() - job.created_at) < _LONGEST_OUTAGE:
            job.attempts -= 1  # A full disk or a mail server that is down is not the job's fault.
            job.not_before = timezone.now() + min(max(age / 4, NUDGE_AGAIN_AFTER), _LONGEST_PAUSE)
            return _record(job, Job.Status.WAITING, f"It will be tried again: {error}")
        logger.exception("%s crashed", job)
        status = Job.Status.PARKED if job.attempts >= MAX_ATTEMPTS else Job.Status.WAITING
        return _record(job, status, f"Attempt {job.attempts} crashed with {type(error).__name__}: {error}")
    finally:
        _running.reset(running)
    return _record(job, Job.Status.DONE, outcome)


def _give_back(job: Job) -> None:
    """The database went away, and with it the job's lock. That attempt does not count."""
    ours = Job.objects.filter(pk=job.pk, status=Job.Status.RUNNING, worker=job.worker, attempts=job.attempts)
    for _ in range(_SECONDS_TO_RECONNECT):
        connection.close()
        with suppress(OperationalError):
            ours.update(status=Job.Status.WAITING, attempts=job.attempts - 1)
            return
        time.sleep(1)


def _record(job: Job, status: Job.Status, outcome: str) -> None:
    job.status, job.outcome, job.touched_at = status, outcome, timezone.now()
    with transaction.atomic():
        job.save(update_fields=["status", "outcome", "touched_at", "attempts", "worker", "progress", "not_before"])
        if status in (Job.Status.FAILED, Job.Status.PARKED):
            job_stopped.send(Job, job=job)
    logger.info("%s is %s", job, status, extra={"job": job.pk, "kind": job.kind, "status": status.value})


def sweep() -> list[int]:
    """Nudge again for every job whose message was lost, or whose worker died."""
    now = timezone.now()
    stale = _due().filter(touched_at__lt=now - NUDGE_AGAIN_AFTER)
    # A long queue is not lost work. Nudging all of it every time would flood the broker.
    ready = stale.exclude(after__status__in=Job.UNFINISHED).order_by("touched_at", "pk")
    lanes = ready.filter(kind__in=_urgent), ready.exclude(kind__in=_urgent)
    job_ids = sorted(pk for lane in lanes for pk in lane.values_list("pk", flat=True)[:_SWEPT_AT_ONCE])
    Job.objects.filter(pk__in=job_ids, status__in=Job.UNFINISHED).update(touched_at=now)
    nudge(job_ids)
    return job_ids


def has_a_later_job() -> Exists:
    return Exists(Job.objects.filter(kind=OuterRef("kind"), subject=OuterRef("subject"), pk__gt=OuterRef("pk")))


def discard_old_jobs() -> None:
    """What they did is in the ledger. After a failure, the latest on its subject stays, to show that it is over."""
    old = Job.objects.filter(status=Job.Status.DONE, touched_at__lt=timezone.now() - _KEPT_FOR)
    stopped = Job.objects.filter(kind=OuterRef("kind"), subject=OuterRef("subject")).exclude(status=Job.Status.DONE)
    while batch := list(old.filter(has_a_later_job() | ~Exists(stopped)).values_list("pk", flat=True)[:5000]):
        Job.objects.filter(pk__in=batch).delete()


def retry(job: Job) -> None:
    """Give a failed, held or parked job, and those that it held back, a new set of attempts."""
    stopped = (Job.Status.FAILED, Job.Status.HELD, Job.Status.PARKED)
    with transaction.atomic():
        reset = {"status": Job.Status.WAITING, "attempts": 0, "outcome": "", "touched_at": timezone.now()}
        if Job.objects.filter(pk=job.pk, status__in=stopped).update(**reset):
            for neighbour in Job.objects.filter(Q(after=job) | Q(followers=job), status__in=stopped).distinct():
                retry(neighbour)
            transaction.on_commit(lambda: nudge([job.pk]))


def worker_is_running() -> bool:
    try:
        return bool(current_app.control.ping(timeout=0.3, limit=1))
    except Exception:  # With no broker there is no worker to reach.
        return False


def wait_for(jobs: Sequence[Job], report: Callable[[int], None] = lambda finished: None) -> list[Job]:
    """The jobs, once finished. With no worker running, the caller does the work itself."""
    ours = Job.objects.filter(pk__in=[job.pk for job in jobs]).order_by("pk")
    polls, on_worker = 0, False
    while pending := list(ours.filter(status__in=Job.UNFINISHED).values_list("pk", flat=True)):
        report(len(jobs) - len(pending))
        if polls % _POLLS_BETWEEN_CHECKS == 0:
            on_worker = worker_is_running()
            sweep()
        if not on_worker:
            for done, job_id in enumerate(pending, start=len(jobs) - len(pending) + 1):
                run(job_id)
                report(done)
        if on_worker or polls:
            time.sleep(_POLL_SECONDS)
        polls += 1
    report(len(jobs))
    return list(ours)
