import os
import signal
from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone

from administration.indices import jobs
from administration.ledger import queue
from administration.ledger.log import writing
from administration.ledger.models import Event, Job
from calculation.errors import IndexLedgerError
from tests.support.books import define, load, published
from tests.support.installation import eventually
from tests.support.markets import closes


@queue.handles("test")
def behave(job):
    if job.subject == "refuses":
        raise IndexLedgerError("No close for A")
    if job.subject == "crashes":
        raise ZeroDivisionError("a bug")
    return "fine"


def finished(job, times=1):
    for _ in range(times):
        queue.run(job.pk)
    job.refresh_from_db()
    return job.status, job.attempts


def age():
    Job.objects.update(touched_at=timezone.now() - timedelta(minutes=1))


def test_work_is_rolled_back_with_the_event_that_called_for_it(ledger):
    with pytest.raises(ZeroDivisionError), transaction.atomic():
        queue.enqueue("test", "works", "operations")
        raise ZeroDivisionError
    assert not Job.objects.exists()


@pytest.mark.parametrize(
    ("subject", "expected"), [("works", ("done", 1)), ("refuses", ("failed", 1)), ("crashes", ("parked", 5))]
)
def test_only_a_crash_is_tried_again_and_only_so_often(ledger, subject, expected):
    assert finished(queue.enqueue("test", subject, "operations"), times=5) == expected


def test_a_job_waits_for_those_before_it_and_fails_with_them(ledger):
    first = queue.enqueue("test", "refuses", "operations")
    second = queue.enqueue("test", "works", "operations", after=[first])
    assert finished(second) == ("waiting", 0)
    finished(first)
    assert finished(second) == ("failed", 0)
    assert second.outcome == "It needs refuses, which failed: No close for A"
    queue.retry(first)
    assert set(Job.objects.values_list("status", flat=True)) == {"waiting"}


def test_the_sweeper_finds_a_job_whose_message_was_lost(installation, monkeypatch):
    define()
    load(prices=closes(A=[10, 11]))
    installation.start_worker()
    with monkeypatch.context() as patch:
        patch.setattr(queue, "nudge", lambda job_ids: None)
        (job,) = jobs.queue_calculations(["test"], "operations")
    assert queue.sweep() == []
    age()
    assert queue.sweep() == [job.pk]
    assert eventually(published) == [("100.00", 1), ("110.00", 1)]


def test_a_worker_killed_in_a_run_is_replaced_and_the_levels_are_published_once(installation):
    define()
    load(prices=closes(A=[10, 11]))
    installation.start_worker()
    (job,) = Job.objects.bulk_create([Job(kind="calculate", subject="test", requested_by="operations")])
    with writing():  # The worker stops at this lock, in the middle of its job.
        queue.nudge([job.pk])
        running = eventually(Job.objects.filter(pk=job.pk, status="running").first)
        os.kill(int(running.worker.rpartition(":")[2]), signal.SIGKILL)

    def swept_until_done():
        age()
        queue.sweep()
        return Job.objects.filter(pk=job.pk, status="done").first()

    assert eventually(swept_until_done).attempts == 2
    assert published() == [("100.00", 1), ("110.00", 1)]
    assert Event.objects.filter(type="levels.published").count() == 1
