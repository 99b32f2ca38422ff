"""From a bare process to a ledger that is ready to use."""

import logging
import os
import sys
from pathlib import Path

from administration.site import environment
from administration.site.embedded import broker, postgres
from administration.site.embedded.folders import exclusively
from calculation.errors import IndexLedgerError


def choose_settings() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "administration.site.settings")


def start_services() -> bool:
    """Start whichever embedded services are in use and not running. Returns whether any was started."""
    services = {"DATABASE_URL": postgres.start, "REDIS_URL": broker.start}
    with exclusively(environment.home()):
        started = [start(environment.home()) for name, start in services.items() if not environment.outside_url(name)]
    return any(started)


def stop_services(home: Path) -> bool:
    if not home.is_dir():
        return False
    with exclusively(home):
        stopped = [broker.stop(home), postgres.stop(home)]
    return any(stopped)


def connect() -> None:
    import django
    from django.db import OperationalError, connection

    choose_settings()
    start_services()
    django.setup()
    logging.disable(logging.INFO)  # A command reports in its own words.
    try:
        connection.ensure_connection()
    except OperationalError as error:
        raise IndexLedgerError(f"Cannot reach the database: {error}") from None


def open_ledger(migrate: bool = False) -> None:
    connect()
    if migrate:
        _migrate()
    elif not is_migrated():
        raise IndexLedgerError("The installation is not set up for this version yet; run `indexledger init`")


def is_migrated() -> bool:
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


def _migrate() -> None:
    from django.core.management import call_command

    from administration.ledger.checkpoints import signing_key
    from administration.ledger.locks import locked

    with locked("migrate"):
        call_command("migrate", interactive=False, verbosity=0)
    signing_key()


def exit_if_unconfigured(**_: object) -> None:
    """For a process that gunicorn or Celery starts."""
    try:
        environment.require_settings_to_start()
        has_broker = (
            environment.outside_url("REDIS_URL") or environment.socket_folder(environment.home(), "broker").exists()
        )
        if environment.outside_url("DATABASE_URL") and not has_broker:
            raise IndexLedgerError("Set REDIS_URL to the Redis server that every machine uses.")
    except IndexLedgerError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(3) from None  # Gunicorn takes 3 to mean that it must not try again.
