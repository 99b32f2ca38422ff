"""A book of live indices on 1,500 stocks, in the database of this process."""

import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter, sleep

import django
import numpy as np
from celery import current_app
from django.conf import settings
from django.db import connection, transaction
from django.test import Client
from django.utils import timezone

from administration.accounts.models import User
from administration.closing.events import StandingApprovalSet
from administration.closing.models import Close
from administration.closing.timetable import plan_closes
from administration.indices.definitions import defining
from administration.indices.events import IndexDefined, StageChanged
from administration.indices.jobs import queue_calculations
from administration.indices.models import Index, LevelVersion
from administration.indices.runs.calculating import bring_up_to_date
from administration.indices.runs.publishing import PendingRun, Publication, publish_together
from administration.indices.runs.replay import RunMarket, year_by_year
from administration.ingestion import intake
from administration.intraday.cycle import CycleRunner
from administration.intraday.ticks import receive
from administration.ledger import blobs, queue
from administration.ledger.log import Fact, append, append_all, head_position
from administration.ledger.models import Event, Job
from administration.marketdata import decoding
from administration.marketdata.admission import Delivery
from administration.marketdata.calendars import record_calendars
from administration.marketdata.events import DataChecked
from administration.marketdata.loading import payload_for
from administration.marketdata.models import Load
from administration.marketdata.stored import LoadsKnown
from administration.publication.models import FileIssue
from administration.web.redis_client import redis_client
from tests.benchmarks.markets import QUARTERLY, random_closes
from tests.benchmarks.timing import peak_mebibytes, seconds
from tests.support.books import OPERATOR
from tests.support.clock import set_clock
from tests.support.equities import equity
from tests.support.installation import eventually
from tests.support.markets import reading, toml

HISTORY, DAYS_TO_COME, STOCKS = 5000, 200, 1500
CLOSES = random_closes(STOCKS, HISTORY + DAYS_TO_COME).round(4)
RATES = (random_closes(2, len(CLOSES)) / 100) ** 0.3 * [1.1, 0.9]
DAYS, NAMES = [day.date() for day in CLOSES.index], list(CLOSES.columns)
CURRENCIES = ["EUR", "USD", "CHF"]


def files_of(row):
    """One day's prices and FX, and the dividends of the day after."""
    day, paying = DAYS[row], [column for column in range(STOCKS) if (row + column) % 62 == 0]
    closes = CLOSES.iloc[row].tolist()
    rows = {
        "prices": (
            "date,instrument,close",
            (f"{day},{name},{close}" for name, close in zip(NAMES, closes, strict=True)),
        ),
        "fx": ("date,base,quote,rate", (f"{day},EUR,{CURRENCIES[n + 1]},{RATES.iat[row, n]:.5f}" for n in (0, 1))),
        "actions": (
            "ex_date,instrument,type,amount",
            (f"{DAYS[row + 1]},{NAMES[n]},dividend,{closes[n] / 200:.5f}" for n in paying),
        ),
    }
    return [reading(kind, "\n".join([header, *lines])) for kind, (header, lines) in rows.items()]


def definition_of(index_id, names, first, return_type="net"):
    rules = f"selection = {{ candidates = {names} }}\nschedule = {{ {QUARTERLY} }}"
    blocks = equity("divisor", return_type, weighting='method = "equal"', more=rules)
    hours = '{ open = 08:00:00, close = 18:00:00, zone = "UTC" }'
    return toml(blocks, id=f'"{index_id}"', start_date=str(DAYS[first]), hours=hours)


def members(number):
    random = np.random.default_rng(number)
    return sorted(random.choice(NAMES, random.integers(100, 501), replace=False).tolist())


def _load_history(row, kinds):
    """Past the checks, which would otherwise run 5,000 times."""
    with transaction.atomic():
        for each in files_of(row)[:kinds]:
            stored = blobs.store(each.content), blobs.store(blobs.parquet_of(each.table))
            append(payload_for(each, Delivery([each]), *stored), OPERATOR, each.kind.name)


def _launch(numbers, first):
    """The events that `define`, `calculate` and going live would append, in batches."""
    names, last = [f"index-{number}" for number in numbers], DAYS[HISTORY - 1]
    sources = {name: definition_of(name, members(number), first) for name, number in zip(names, numbers, strict=True)}
    append_all([Fact(IndexDefined(index=name, source=source), OPERATOR, name) for name, source in sources.items()])
    known, publications = LoadsKnown(head_position()), []
    for index in Index.objects.filter(id__in=names).select_related("current_definition"):
        market = RunMarket(index.definition, known.again())
        stretch = PendingRun(
            index.current_definition, market, None, list(year_by_year(index.definition, None, market, last))
        )
        publications.append(Publication(index, stretch, OPERATOR, None))
    publish_together(publications)
    append_all([Fact(StageChanged(index=name, stage="live"), OPERATOR, name, last) for name in names])
    append_all([Fact(StandingApprovalSet(index=name, stands=True), OPERATOR, name) for name in names])


class Book:
    def __init__(self):
        self.workers, self.desk, self.trials = [], CycleRunner(), 0

    def build(self, indices, days, kinds):
        first = HISTORY - days
        self._clock(HISTORY - 1, "19:00")
        if not Load.objects.exists():
            listed = (f"{name},{CURRENCIES[n % kinds]},FR" for n, name in enumerate(NAMES))
            files = {
                "instruments": "\n".join(["instrument,currency,country", *listed]),
                "withholding": "date,country,percent\n2000-01-01,FR,25",
            }
            intake.load(intake.delivery_of([reading(*each) for each in files.items()]), OPERATOR)
            _on_two_cores(partial(_load_history, kinds=kinds), range(first, HISTORY))
            append(DataChecked(through=head_position(), raised=[], cleared=[], thresholds={}), OPERATOR)
            record_calendars(["weekdays"], 2002, 2028, OPERATOR.actor)
            Job.objects.all().delete()
            User.objects.create_superuser("operations")
        numbers, size = range(Index.objects.filter(stage="live").count(), indices), 25 if days > 1000 else 100
        _on_two_cores(partial(_launch, first=first), [numbers[at : at + size] for at in range(0, len(numbers), size)])
        plan_closes()
        with connection.cursor() as cursor:
            cursor.execute("VACUUM ANALYZE")
        return LevelVersion.objects.count()

    def start_workers(self, count, queue, *more):
        self.stop_workers()
        options = [
            "--concurrency=1",
            f"--queues={queue}",
            "--without-gossip",
            "--without-mingle",
            "--without-heartbeat",
            *more,
        ]
        celery = [
            sys.executable,
            "-W",
            "ignore",
            "-m",
            "celery",
            "--quiet",
            "--app",
            "administration.site.celery",
            "worker",
            *options,
        ]
        self.workers = [
            subprocess.Popen([*celery, f"--hostname={n}@%h"], stdout=subprocess.DEVNULL) for n in range(count)
        ]
        eventually(lambda: len(current_app.control.ping(timeout=0.5, limit=count)) == count)

    def stop_workers(self):
        for worker in self.workers:
            worker.terminate()
        for worker in self.workers:
            worker.wait()
        self.workers = []

    def close(self):
        """Seconds from the start of the day's load to its last published level."""
        row = self._next_row()
        self._clock(row, "18:00:01")
        started = perf_counter()
        intake.load(intake.delivery_of(files_of(row)), OPERATOR)
        stuck, polls = Close.objects.exclude(status__in=["scheduled", "waiting"]), 0
        while Index.objects.filter(stage="live", last_date__lt=DAYS[row]).exists():
            polls += 1  # Looking for a stuck close reads the whole book, on the workers' own cores.
            assert polls % 50 or not stuck.exists(), stuck.first().detail
            sleep(0.1)
        took = perf_counter() - started
        eventually(lambda: not Job.objects.filter(status__in=Job.UNFINISHED).exclude(kind="issue").exists())
        return took

    def checks_of_the_last_close(self):
        (record,) = Event.objects.filter(type="levels.published").latest("position").content["gate"]
        return [each["check"] for each in record["checks"]]

    def time_under_the_lock(self):
        """For each index, in this process: from each publication's first request for the lock to its commit."""

        def note(execute, statement, *rest):
            if "FOR UPDATE" in statement and "ledger_head" in statement and not held:
                held.append(perf_counter())
                transaction.on_commit(lambda: times.append(perf_counter() - held.pop()))
            return execute(statement, *rest)

        self.stop_workers()
        row, held, times = self._next_row(), [], []
        self._clock(row, "18:00:01")
        _, jobs = intake.load(intake.delivery_of(files_of(row)), OPERATOR)
        queue.run(jobs[0].pk)
        with connection.execute_wrapper(note):
            for job in Job.objects.filter(kind="close", status="waiting"):
                queue.run(job.pk)
        return sum(times) / Index.objects.filter(stage="live").count()

    def worker_mebibytes(self):
        children = (Path(f"/proc/{each.pid}/task/{each.pid}/children").read_text().split() for each in self.workers)
        return max(peak_mebibytes(pid) for pids in children for pid in pids)

    def issue_files(self):
        """Seconds and bytes for each index, over twenty."""
        jobs = list(Job.objects.filter(kind="issue", status="waiting").order_by("-pk")[:20])
        took = seconds(lambda: [queue.run(job.pk) for job in jobs])
        written = sum(file.stat().st_size for file in (settings.HOME / "clients").rglob("*.*"))
        return took / len(jobs), written / FileIssue.objects.count()

    def stored_bytes(self):
        with connection.cursor() as cursor:
            cursor.execute("SELECT relname, pg_total_relation_size(relid) FROM pg_stat_user_tables")
            return dict(cursor.fetchall())

    def replay_in_process(self):
        """One index of all the stocks, with nothing read yet."""
        (index_id,) = self._drafts([NAMES], "gross")
        decoding.forget_everything()
        return seconds(lambda: bring_up_to_date(index_id, OPERATOR.actor))

    def replay_on_workers(self, count):
        drafts = self._drafts(map(members, range(count)), "net")
        started = perf_counter()
        assert {job.status for job in queue.wait_for(queue_calculations(drafts, OPERATOR.actor))} == {"done"}
        return perf_counter() - started

    def request(self, address):
        (client := Client(headers={"Host": "localhost"})).force_login(User.named("operations"), _BACKEND)
        started = perf_counter()
        assert client.get(address).status_code == 200
        return perf_counter() - started

    def intraday(self):
        """Seconds for a cycle with a new trade in every stock, and for the bare loop."""
        self.trials += 1
        row = self._next_row()
        self._clock(row, f"{12 + self.trials // 60}:{self.trials % 60:02}")
        prices, now = CLOSES.iloc[row].to_numpy() * (1 + self.trials / 1e4), timezone.now()
        trades = [
            {"instrument": name, "time": now, "price": price}
            for name, price in zip(NAMES, prices.tolist(), strict=True)
        ]
        receive(trades, [{"base": "EUR", "quote": "USD", "time": now, "rate": 1.1}], OPERATOR)
        count = Index.objects.filter(stage="live").count()
        baskets = [(np.searchsorted(NAMES, names), np.ones(len(names))) for names in map(members, range(count))]
        started = perf_counter()
        assert self.desk.run_cycle(now) == count
        ours, started = perf_counter() - started, perf_counter()
        pipeline = redis_client().pipeline(transaction=False)
        for number, (columns, shares) in enumerate(baskets):
            pipeline.set(f"bare:{number}", float(prices[columns] @ shares))
        pipeline.execute()
        return ours, perf_counter() - started

    def _drafts(self, baskets, return_type):
        first, made = (
            DAYS.index(Load.objects.filter(kind="prices").earliest("first_date").first_date),
            Index.objects.count(),
        )
        sources = (definition_of(f"draft-{made + n}", names, first, return_type) for n, names in enumerate(baskets))
        return [defining.define(source, OPERATOR)[0].id for source in sources]

    def _next_row(self):
        return DAYS.index(Index.named("index-0").last_date) + 1

    def _clock(self, row, time):
        set_clock(os.environ["INDEXLEDGER_CLOCK"], f"{DAYS[row]} {time}")


_BACKEND = "django.contrib.auth.backends.ModelBackend"


def _on_two_cores(work, items):
    connection.close()
    with ProcessPoolExecutor(2, get_context("spawn"), django.setup) as pool:
        list(pool.map(work, items))
