"""Debian's own PostgreSQL and Redis, on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psycopg

from tests.support.installation import eventually

POSTGRES, REDIS = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None), shutil.which("redis-server")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def debian_servers():
    """Yields the URL of the database for a role, and that of Redis."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        quiet = {"cwd": folder, "stdout": subprocess.DEVNULL}
        as_postgres = quiet | ({"user": "postgres", "group": "postgres"} if os.geteuid() == 0 else {})
        shutil.chown(folder, as_postgres.get("user", os.geteuid()))
        database, redis = free_port(), free_port()

        def run(program, *arguments):
            subprocess.run([POSTGRES.with_name(program), "-D", "data", *arguments], check=True, **as_postgres)

        run("initdb", "-U", "postgres", "--auth=trust", "--no-sync", "--locale=C")
        run("pg_ctl", "start", "-l", "log", "-o", f"-h 127.0.0.1 -p {database} -k '' -c fsync=off")
        stack.callback(run, "pg_ctl", "stop", "--mode=immediate")
        broker = stack.enter_context(
            subprocess.Popen([REDIS, "--bind", "127.0.0.1", "--port", str(redis), "--save", ""], **quiet)
        )
        stack.callback(broker.terminate)
        eventually(lambda: _answers(redis))
        with psycopg.connect(f"postgresql://postgres@127.0.0.1:{database}/postgres", autocommit=True) as server:
            manual = Path(__file__).parents[2].joinpath("docs/deployment.md").read_text()
            for statement in manual.partition("```sql\n")[2].partition("```")[0].splitlines():
                server.execute(statement.replace("…", "unused"))
        yield (lambda role: f"postgresql://{role}@127.0.0.1:{database}/indexledger"), f"redis://127.0.0.1:{redis}/0"
