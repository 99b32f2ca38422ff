"""The `indexledger` command. Each command imports what it needs when it runs, so that the offline ones start fast."""

import gc
import io
import os
import sys
from typing import NoReturn

import click

from administration.site.cli import accounts, backups, evidence, installation, market_data, offline, on_ledger
from calculation.errors import IndexLedgerError


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="indexledger")
def indexledger() -> None:
    """Administer financial indices: load data, calculate levels, and prove how each came about."""


for module in (offline, on_ledger, market_data, installation, accounts, evidence, backups):
    for name, command in vars(module).items():
        if isinstance(command, click.Command) and not name.startswith("_"):
            indexledger.add_command(command)


def main() -> None:
    gc.set_threshold(200_000)  # Imports make many objects and no garbage.
    for stream in (sys.stdout, sys.stderr):  # Whatever the locale: tables are read by programs.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        indexledger()
    except SystemExit as leaving:
        _leave(leaving.code if isinstance(leaving.code, int) else 1)
    except Exception as error:
        if os.environ.get("INDEXLEDGER_DEBUG"):
            raise
        expected = isinstance(error, IndexLedgerError)
        cause = str(error) if expected else f"{type(error).__name__}: {error} (INDEXLEDGER_DEBUG=1 shows where)"
        click.echo(f"Error: {cause}", err=True)
        _leave(1)


def _leave(status: int) -> NoReturn:
    """Without the interpreter's teardown: an Arrow thread that frees a buffer during it aborts the process."""
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    except OSError:
        status = status or 1
    os._exit(status)
