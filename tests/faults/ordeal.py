"""Days pass while faults strike. Afterwards everything must be as if none had."""

import json
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from hashlib import sha256
from itertools import count, cycle

import psycopg

from administration.indices.backtest import backtest
from calculation.definition.parsing import parse_definition
from tests.faults.clients import Client
from tests.faults.market import DAYS, SOURCES, closes_on, correction_of, prices_file
from tests.faults.platform import Platform
from tests.support.equities import INSTRUMENTS
from tests.support.markets import market

STATEMENTS = 24  # a publication has at least so many; `test_statements.py` fails every one of them


def faults_of(platform, dice):
    """In two groups, which strike side by side: those that wait for their moment, and those that do not."""
    statements = cycle(range(1, STATEMENTS + 1))
    inside = {
        "a worker killed in a publication": lambda: platform.arm("kill_worker", dice.randint(1, STATEMENTS + 8)),
        "a statement of a publication failed": lambda: platform.arm("fail_statement", next(statements)),
        "the web process killed in an upload": lambda: platform.arm("kill_web", dice.randint(1, 45)),
    }
    outside = {
        "a message dropped": lambda: platform.arm("drop"),
        "a message repeated": lambda: platform.arm("repeat"),
        "messages reordered": lambda: platform.arm("reorder"),
        "PostgreSQL stopped abruptly": platform.stop_postgres_abruptly,
        "Redis flushed": platform.flush_redis,
        "Redis restarted": platform.restart_redis,
        "the store unwritable": lambda: platform.block_the_store(dice.choice(["clients", "checkpoints"])),
        "a whole worker killed": lambda: platform.kill_whole_worker(dice.randint(1, 2)),
    }
    return inside, outside


class Ordeal:
    def __init__(self, platform, patience):
        self.platform, self.patience, self.progressed = platform, patience, time.monotonic()
        self.struck, self.closes, self.is_over = Counter(), closes_on(0), threading.Event()
        accounts = ["operations", "second", "committee-member", "operations"]
        self.clients = [Client(platform, each, lambda: self.progressed + patience) for each in accounts]

    def run(self, faults, seed, only=None, days=2):
        """At least so many faults and days, with every kind of fault."""
        groups = [
            {name: each for name, each in group.items() if only in (None, name)}
            for group in faults_of(self.platform, random.Random(seed))
        ]
        with ThreadPoolExecutor(8) as pool:
            try:
                self.clients[0].listed("closes/")
                striking = [pool.submit(self._strike, group, faults, seed) for group in groups if group and faults]
                deciding = [pool.submit(self._decide, client) for client in self.clients[1:]]
                for row in count(1):
                    self._day(row, pool)
                    if row >= days and all(each.done() for each in striking):
                        break
                    self._raise([*striking, *deciding])
                self._raise(striking)
                self._wait(_ALL_IS_DONE)
            finally:
                self.is_over.set()
        self._raise(deciding)
        return row

    def _strike(self, group, faults, seed):
        dice = random.Random(seed)
        while self.struck.total() < faults or not group.keys() <= self.struck.keys():
            for name in dice.sample(list(group), len(group)):
                if self.is_over.is_set():
                    return
                if (self.struck.total() < faults or name not in self.struck) and group[name]():
                    self.struck[name] += 1
                    time.sleep(dice.uniform(0, 1))

    def _decide(self, client):
        while not self.is_over.wait(0.3):
            if client.account != "committee-member":
                client.sign_off()
            client.propose() if client.account == "operations" else client.vote()

    def _day(self, row, pool):
        self.platform.set_clock(row)
        loads = [closes_on(row), *([correction_of(row - 1)] if row % 2 == 0 else [])]
        for done in [pool.submit(client.load, each) for client, each in zip(self.clients, loads, strict=False)]:
            done.result()
        for each in loads:
            self.closes |= each
        self._wait(f"SELECT min(last_date) = '{DAYS[row]}' FROM indices_index")

    def _wait(self, condition):
        while True:
            with suppress(psycopg.OperationalError):
                if self.platform.query(condition)[0][0]:
                    self.progressed = time.monotonic()
                    return
            if time.monotonic() > self.progressed + self.patience:
                raise AssertionError(f"The work did not finish: {self.platform.query(_WHAT_WAITS)}")
            time.sleep(0.2)

    @staticmethod
    def _raise(futures):
        for each in futures:
            if each.done():
                each.result()

    def check(self, last_row):
        query = self.platform.query
        assert "IntegrityError" not in self.platform.logs(), "Two writers collided"
        on_record = Counter(query("SELECT type, reason FROM ledger_event"))
        acknowledged = [each for client in self.clients for each in client.acknowledged]
        assert [each for each in acknowledged if on_record[each] != 1] == [], "An acknowledged event is lost or doubled"
        assert {kind for kind, _ in acknowledged} == {"data.loaded", "close.signed_off", "proposal.made", "vote.cast"}
        closes = query("SELECT index_id, last_day::text FROM indices_run WHERE actor = 'system:closes'")
        assert sorted(closes) == sorted((name, day) for name in SOURCES for day in DAYS[1 : last_row + 1])
        assert query(_RUNS_IN_PART) == []
        for name, expected in self._undisturbed().items():
            levels = [each["level"] for each in self.clients[0].listed(f"indices/{name}/levels/?limit=1000")]
            assert levels == expected, name
            for day, level in list(zip(DAYS, levels, strict=False))[1:]:
                assert f",{level}," in self._latest_files(name, day)["levels.csv"].splitlines()[1], (name, day)
        assert "Verified" in self.platform.installation.run("verify")
        return len(acknowledged)

    def _undisturbed(self):
        data = market(instruments=INSTRUMENTS, prices=prices_file(self.closes))
        definitions = {name: parse_definition(source) for name, source in SOURCES.items()}
        stocks = {"stocks": definitions["stocks"]}
        return {name: backtest(each, stocks | {name: each}, data).published(4) for name, each in definitions.items()}

    def _latest_files(self, name, day):
        folder = max((self.platform.home / "clients" / name / day).iterdir(), key=lambda each: int(each.name[1:]))
        listed = json.loads((folder / "manifest.json").read_text())["files"]
        assert all(sha256((folder / file).read_bytes()).hexdigest() == each["sha256"] for file, each in listed.items())
        return {file: (folder / file).read_text() for file in listed if file.endswith(".csv")}


_ALL_IS_DONE = """SELECT NOT EXISTS (SELECT FROM ledger_job WHERE status != 'done')
    AND NOT EXISTS (SELECT FROM cases_case WHERE status != 'closed')"""
_WHAT_WAITS = """SELECT kind || ' ' || subject, status, outcome FROM ledger_job WHERE status != 'done'
    UNION ALL SELECT index_id, status, detail FROM closing_close
    UNION ALL SELECT title, status, '' FROM cases_case WHERE status != 'closed'"""
_RUNS_IN_PART = """SELECT position FROM indices_run
    WHERE new_versions != (SELECT count(*) FROM indices_levelversion WHERE run_id = position)"""


def endure(home, faults, seed, patience=90, switched_off="", **options):
    with Platform(home, switched_off) as platform:
        ordeal = Ordeal(platform, patience)
        days = ordeal.run(faults, seed, **options)
        return ordeal.struck, days, ordeal.check(days)
