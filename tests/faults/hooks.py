"""Faults inside the product's own processes. A file in `faults` arms one, and whoever fires it removes the file."""

import os
import random
import signal
import threading
from contextlib import suppress
from datetime import timedelta
from functools import partial, wraps

from django.apps import AppConfig
from django.conf import settings

from tests.faults.statements import at_statement, fail

SWITCHED_OFF = os.environ.get("INDEXLEDGER_SWITCHED_OFF")


def take(name):
    with suppress(FileNotFoundError):
        (settings.HOME / "faults" / name).unlink()
        return True
    return False


def die(_):
    os.kill(os.getpid(), signal.SIGKILL)


def armed(function, **faults):
    """Each call may die or fail at the statement whose number is in its file."""

    @wraps(function)
    def call(*arguments, **options):
        for name, fault in faults.items():
            if number := _number_in(name):
                with at_statement(number, partial(_fire, name, fault), or_at_the_end=fault is die):
                    return function(*arguments, **options)
        return function(*arguments, **options)

    return call


def _number_in(name):
    with suppress(FileNotFoundError, ValueError):
        return int((settings.HOME / "faults" / name).read_text())
    return None


def _fire(name, fault, connection):
    if take(name):
        fault(connection)


def unreliable(send):
    def call(jobs):
        if jobs and take("drop"):
            return None
        if jobs and take("repeat"):
            return send(jobs * 3)
        if jobs and take("reorder"):
            return threading.Timer(random.uniform(0.5, 2), send, [jobs[::-1]]).start()
        return send(jobs)

    return call


class Hooks(AppConfig):
    name = "tests.faults"

    def ready(self):
        from administration.closing import jobs
        from administration.ingestion import intake
        from administration.ledger import log, queue

        queue.NUDGE_AGAIN_AFTER = queue._LONGEST_PAUSE = jobs._AFTER_A_CRASH = timedelta(seconds=1)
        queue._LONGEST_OUTAGE = timedelta(days=1000)  # Days pass in seconds here.
        queue._send = unreliable(queue._send)
        jobs.publish_together = armed(jobs.publish_together, kill_worker=die, fail_statement=fail)
        intake.load = armed(intake.load, kill_web=die)
        if SWITCHED_OFF == "lock":
            log._LOCK_HEAD = log._LOCK_HEAD.removesuffix(" FOR UPDATE")
        if SWITCHED_OFF == "sweeper":
            queue.sweep = list
