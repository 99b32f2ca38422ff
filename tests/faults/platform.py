"""A web server, two workers and two schedulers on their own embedded services, and what can be done to them."""

import ctypes
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import psycopg
from redis import Redis

from administration.site.embedded import broker, postgres
from administration.site.environment import socket_folder
from tests.faults.market import DAYS
from tests.support import clock
from tests.support.installation import Installation, eventually

_CELERY = [sys.executable, "-m", "celery", "--app", "administration.site.celery"]
_WORKER = [*_CELERY, "worker", "--concurrency=2", "--without-gossip", "--without-mingle", "--without-heartbeat"]
_BEAT = [*_CELERY, "beat", "--scheduler=celery.beat:Scheduler"]
_ARMED_FOR = 20  # seconds in which a fault inside a process must find something to strike


class Platform:
    def __init__(self, home, switched_off=""):
        self.home, self.listener, self.running = home, socket.create_server(("127.0.0.1", 0)), {}
        self.address = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        variables = {"DJANGO_SETTINGS_MODULE": "tests.faults.settings", "PYTHONPATH": clock.ROOT}
        variables |= {"INDEXLEDGER_CLOCK": str(home / "clock"), "INDEXLEDGER_SWITCHED_OFF": switched_off}
        variables |= {"INDEXLEDGER_REQUESTS_A_MINUTE": "0", "INDEXLEDGER_LOG_LEVEL": "WARNING"}
        variables["INDEXLEDGER_ADDRESS"] = self.address
        self.installation = Installation(home, **variables)
        web = [
            "--workers=2",
            "--threads=2",
            "--preload",
            "--no-control-socket",
            f"--bind=fd://{self.listener.fileno()}",
        ]
        self.commands = {
            "web": [sys.executable, "-m", "gunicorn", *web, "administration.site.wsgi"],
            **{f"worker-{n}": [*_WORKER, f"--hostname={n}@%h"] for n in (1, 2)},
            **{f"scheduler-{n}": _BEAT for n in (1, 2)},
        }

    def __enter__(self):
        (self.home / "faults").mkdir(parents=True)
        self.set_clock(0)
        launching = [sys.executable, "-m", "tests.faults.launching"]
        self.tokens = json.loads(subprocess.check_output(launching, env=self.installation.environment))
        self.revive()
        return self

    def __exit__(self, *_):
        for name in list(self.running):
            self.kill(name)
        self.listener.close()
        self.installation.run("stop")

    def revive(self):
        """As a service manager would."""
        for name, command in self.commands.items():
            if name not in self.running or self.running[name].poll() is not None:
                with (self.home / f"{name}.log").open("a") as log:
                    options = {"stdout": log, "stderr": log, "pass_fds": [self.listener.fileno()] * (name == "web")}
                    self.running[name] = self.installation.start(*command, **options)

    def kill(self, name):
        with suppress(ProcessLookupError):
            os.killpg(self.running[name].pid, signal.SIGKILL)
        self.running.pop(name).wait()

    def set_clock(self, row):
        clock.set_clock(self.home / "clock", f"{DAYS[row]} 17:30:01")

    def query(self, statement, *values):
        place = {"host": str(socket_folder(self.home, "postgres")), "user": "indexledger", "dbname": "indexledger"}
        with psycopg.connect(**place, autocommit=True) as connection:
            return connection.execute(statement, values or None).fetchall()

    def logs(self):
        return "".join(file.read_text() for file in self.home.glob("*-?.log")) + (self.home / "web.log").read_text()

    # Each of these returns whether it struck.

    def arm(self, name, statement=0):
        (file := self.home / "faults" / name).write_text(str(statement))
        deadline = time.monotonic() + _ARMED_FOR
        eventually(lambda: not file.exists() or time.monotonic() > deadline)
        with suppress(FileNotFoundError):
            file.unlink()
            return False
        return True

    def kill_whole_worker(self, number):
        self.kill(f"worker-{number}")
        self.revive()
        return True

    def stop_postgres_abruptly(self):
        postgres._run(self.home / "postgres", "pg_ctl", "stop", "--wait", "--mode=immediate", "-D", "{}/data")
        return postgres.start(self.home)

    def flush_redis(self):
        with Redis(unix_socket_path=str(socket_folder(self.home, "broker") / "socket")) as server:
            return server.flushall()

    def restart_redis(self):
        return broker.stop(self.home) and broker.start(self.home)

    def block_the_store(self, name):
        """With a file in its folder's place, since root may write anywhere."""
        folder, aside = self.home / name, self.home / f"{name} aside"
        if not folder.exists():
            return False
        # Swapped in one step, or a writer could make a new folder in between.
        aside.touch()
        _swap(folder, aside)
        time.sleep(1)
        _swap(folder, aside)
        aside.unlink()
        return True


def _swap(one, other):
    here, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
    assert ctypes.CDLL(None).renameat2(here, os.fsencode(one), here, os.fsencode(other), exchange) == 0
