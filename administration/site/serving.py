"""The web server, the workers and the scheduler, as children of one process."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from administration.site import environment
from administration.site.embedded.folders import last_lines
from calculation.errors import IndexLedgerError

_CELERY = ("celery", "--app", "administration.site.celery")
_SECONDS_TO_START, _SECONDS_TO_STOP = 120, 20


def listen(host: str, port: int) -> socket.socket:
    """Taken before anything starts, so that a port in use is reported at once. Port 0 is any free one."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise IndexLedgerError(f"Cannot listen on {host} port {port}: {cause}; choose another with --port") from None


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"


class Processes:
    def __init__(self) -> None:
        self.running: dict[str, subprocess.Popen] = {}

    def start_worker(self) -> None:
        """Two of them: one takes only urgent work, so that a close never waits for a back-test to end."""
        from administration.ledger.queue import BACKGROUND, URGENT, worker_is_running

        quiet = ("--without-gossip", "--without-mingle", "--without-heartbeat")
        options = {
            "worker": [f"--concurrency={min(os.cpu_count() or 1, 4)}", f"--queues={BACKGROUND}"],
            URGENT: ["--concurrency=2", f"--queues={URGENT},timed"],
        }
        for name, own in options.items():
            self._start(name, *_CELERY, "worker", *own, f"--hostname={name}-{os.getpid()}@%h", *quiet)
        self._wait_until(worker_is_running)

    def start_scheduler(self) -> None:
        self._start("scheduler", *_CELERY, "beat", "--scheduler=celery.beat:Scheduler")

    def start_web(self, listener: socket.socket) -> None:
        options = ("--workers=2", "--threads=4", "--timeout=300", "--graceful-timeout=5", "--preload")
        bind = f"--bind=fd://{listener.fileno()}"
        application = "administration.site.wsgi"
        self._start("web", "gunicorn", bind, "--no-control-socket", *options, application, inherit=listener.fileno())
        self._wait_until(lambda: _answers(listener))

    def watch(self) -> None:
        """Until interrupted, or until one of them stops."""
        while True:
            self.require_alive()
            time.sleep(0.5)

    def require_alive(self) -> None:
        for name, process in self.running.items():
            if process.poll() is not None:
                raise IndexLedgerError(
                    f"The {name} process stopped. {_log_of(name)} ends:\n{last_lines(_log_of(name))}"
                )

    def stop(self) -> None:
        for process in self.running.values():
            process.terminate()
        deadline = time.monotonic() + _SECONDS_TO_STOP
        for process in self.running.values():
            try:
                process.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:  # Its job is still in the database, and will be run again.
                process.kill()
                process.wait()

    def _start(self, name: str, *module_and_arguments: str, inherit: int | None = None) -> None:
        _log_of(name).parent.mkdir(exist_ok=True)
        with _log_of(name).open("ab") as log:
            self.running[name] = subprocess.Popen(
                [sys.executable, "-P", "-m", *module_and_arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[] if inherit is None else [inherit],
            )

    def _wait_until(self, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _SECONDS_TO_START
        while not ready():
            self.require_alive()
            if time.monotonic() > deadline:
                raise IndexLedgerError(f"A process did not start in time; see {environment.home() / 'logs'}")
            time.sleep(0.1)


def _log_of(name: str) -> Path:
    return environment.home() / "logs" / f"{name}.log"


def _answers(listener: socket.socket) -> bool:
    try:
        with socket.create_connection(listener.getsockname()[:2], timeout=2) as connection:
            connection.sendall(b"HEAD / HTTP/1.0\r\nHost: localhost\r\n\r\n")
            return connection.recv(4) == b"HTTP"
    except OSError:
        return False


@contextmanager
def supervised() -> Iterator[Processes]:
    """Ctrl-C, a hang-up or a request to terminate interrupts the block, and ends every child."""
    endings = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    processes = Processes()
    for ending in endings:
        signal.signal(ending, signal.default_int_handler)
    try:
        yield processes
    finally:
        for ending in endings:
            signal.signal(ending, signal.SIG_IGN)
        processes.stop()
