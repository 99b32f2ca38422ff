"""Several books side by side, each with its own process and database on one embedded server."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psycopg
from psycopg.conninfo import make_conninfo

from tests.support import clock


class RemoteBook:
    """Calls the methods of `Book` in its process."""

    def __init__(self, process):
        self.process = process

    def __getattr__(self, method):
        def call(*arguments):
            print(json.dumps([method, *arguments]), file=self.process.stdin, flush=True)
            return json.loads(self.process.stdout.readline())

        return call


@contextmanager
def shelf():
    """Yields a function that opens a book. With INDEXLEDGER_BENCHMARK_HOME, the books are kept for the next run."""
    kept = os.environ.get("INDEXLEDGER_BENCHMARK_HOME")
    home = Path(kept or tempfile.mkdtemp())
    for name in ("DATABASE_URL", "REDIS_URL", "INDEXLEDGER_TESTING"):
        os.environ.pop(name, None)
    os.environ["INDEXLEDGER_HOME"] = str(home)
    from administration.site import environment, startup

    def open_book(indices, days, kinds=3, label="book"):
        """With one kind of file there are only prices, in one currency. With three, also FX and dividends."""
        if create(history := f"history_{days}_{kinds}", "template1"):
            with start(history, 0, days, kinds).process:
                pass
        create(name := f"{label}_{indices}_{days}_{kinds}", history)
        return start(name, indices, days, kinds)

    def create(name, template):
        with psycopg.connect(environment.database_url(), autocommit=True) as server:
            if is_new := not server.execute("SELECT 1 FROM pg_database WHERE datname = %s", [name]).fetchone():
                server.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return is_new

    def start(name, indices, days, kinds):
        (home / name).mkdir(exist_ok=True)
        clock.set_clock(home / name / "clock", "2005-01-01")
        variables = {
            "INDEXLEDGER_HOME": str(home / name),
            "INDEXLEDGER_CLOCK": str(home / name / "clock"),
            "INDEXLEDGER_SECRET_KEY": "for benchmarks only",
            "INDEXLEDGER_HOSTS": "localhost",
            "INDEXLEDGER_ADDRESS": "http://localhost",
            "INDEXLEDGER_TWO_FACTOR": "optional",
            "INDEXLEDGER_LOG_LEVEL": "WARNING",
            "DATABASE_URL": make_conninfo(environment.database_url(), dbname=name),
            "REDIS_URL": environment.redis_url(),
            "DJANGO_SETTINGS_MODULE": clock.SETTINGS,
            "PYTHONPATH": clock.ROOT,
        }
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        process = subprocess.Popen([sys.executable, "-m", __name__], env=os.environ | variables, **pipes)
        book = RemoteBook(stack.enter_context(process))
        print(f"{name} has {book.build(indices, days, kinds):,} levels", flush=True)
        return book

    startup.start_services()
    try:
        with ExitStack() as stack:
            yield open_book
    finally:
        startup.stop_services(home)
        if not kept:
            shutil.rmtree(home)


def _answer_calls():
    from administration.site import startup

    startup.open_ledger(migrate=True)
    from tests.benchmarks.book import Book

    book = Book()
    try:
        for line in sys.stdin:
            method, *arguments = json.loads(line)
            print(json.dumps(getattr(book, method)(*arguments)), flush=True)
    finally:
        book.stop_workers()


if __name__ == "__main__":
    _answer_calls()
