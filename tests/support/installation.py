import os
import signal
import subprocess
import sys
import time
from pathlib import Path

COMMAND = os.environ.get("INDEXLEDGER_COMMAND") or str(Path(sys.executable).with_name("indexledger"))


def eventually(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return result


class Installation:
    """Runs the installed command as a user would, and ends whatever it started."""

    def __init__(self, home, **variables):
        inherited = {name: value for name, value in os.environ.items() if name not in ("DATABASE_URL", "REDIS_URL")}
        own = {"INDEXLEDGER_HOME": str(home), "DJANGO_SETTINGS_MODULE": "administration.site.settings"}
        self.home, self.environment, self.processes = home, inherited | own | variables, []

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self.processes:
            if "celery" in process.args:  # After losing a child, a worker takes half a minute to stop by itself.
                os.killpg(process.pid, signal.SIGKILL)
            self.end(process)

    def attempt(self, *arguments):
        done = subprocess.run([COMMAND, *map(str, arguments)], env=self.environment, capture_output=True, text=True)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def run(self, *arguments):
        done = self.attempt(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def start(self, *command, **options):
        process = subprocess.Popen(command, env=self.environment, start_new_session=True, text=True, **options)
        self.processes.append(process)
        return process

    def start_worker(self):
        from administration.ledger.queue import worker_is_running  # Only this needs Django.

        options = ["--concurrency=2", "--without-gossip", "--without-mingle", "--without-heartbeat"]
        worker = self.start(sys.executable, "-m", "celery", "--app", "administration.site.celery", "worker", *options)
        eventually(worker_is_running)
        return worker

    def serve(self, command="serve"):
        """The process, and the address that it printed."""
        process = self.start(COMMAND, command, "--port", "0", stdout=subprocess.PIPE)
        line = process.stdout.readline()
        assert line.startswith("Address:"), line
        return process, line.split()[1]

    @staticmethod
    def end(process):
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGINT)
        try:
            process.communicate(timeout=60)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
