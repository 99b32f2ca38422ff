"""Commands that set up, run and stop an installation."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import click

from administration.site import environment
from administration.site.cli.on_ledger import compare_with_this_engine
from administration.site.cli.terminal import say

if TYPE_CHECKING:
    from administration.site.serving import Processes

_DEFAULT_PORT = 8000


@click.command()
@click.option("--grant-to", metavar="ROLE", help="A database role that may then run it, but not alter its triggers.")
def init(grant_to: str | None) -> None:
    """Create the installation, or migrate it to this version."""
    from administration.site.startup import open_ledger

    open_ledger(migrate=True)
    if grant_to:
        from administration.ledger import privileges

        privileges.grant_to(grant_to)
    say(f"IndexLedger is ready. Its files and keys are in {environment.home()}")
    compare_with_this_engine()


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), default=_DEFAULT_PORT, help="0 takes any free port.")
@click.option("--host", default="127.0.0.1", help="The address to listen on. Name it in INDEXLEDGER_HOSTS too.")
def serve(port: int, host: str) -> None:
    """Run the web server, the workers and the scheduler until Ctrl-C."""
    from administration.site.serving import address_of, listen

    environment.require_settings_to_start()
    listener = listen(host, port)
    os.environ.setdefault("INDEXLEDGER_ADDRESS", address_of(listener))
    with suppress(KeyboardInterrupt), _running(migrate=False) as processes:
        from administration.accounts.models import User

        processes.start_web(listener)
        if not User.objects.exists():
            say("There is no account yet. Create one with `indexledger account add NAME --role operations`.")
        click.echo(f"Address:  {address_of(listener)}")
        say("Ctrl-C stops it.")
        processes.watch()


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), help="By default 8000, or any free port if that is taken.")
def demo(port: int | None) -> None:
    """Serve a demonstration book on a synthetic market, apart from any real installation."""
    from administration.site.serving import address_of, listen
    from calculation.errors import IndexLedgerError

    try:
        listener = listen("127.0.0.1", _DEFAULT_PORT if port is None else port)
    except IndexLedgerError:
        if port is not None:
            raise
        listener = listen("127.0.0.1", 0)
    home = environment.demo_home()
    home.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    home.mkdir(exist_ok=True, mode=0o700)
    (home / environment.DEMO_MARKER).touch()
    os.environ.update(INDEXLEDGER_HOME=str(home), INDEXLEDGER_ADDRESS=address_of(listener))
    os.environ.pop("INDEXLEDGER_HOSTS", None)
    say(f"Setting up the demo in {home}. The first start takes about a minute.")
    with suppress(KeyboardInterrupt), _running(migrate=True) as processes:
        from administration.accounts.roles import Role
        from administration.ledger.checkpoints import seal
        from administration.site.demo import book

        password = book.seed()
        processes.start_web(listener)
        seal()
        click.echo(f"Address:  {address_of(listener)}\nAccount:  {book.ACCOUNT}\nPassword: {password}")
        say(f"The same password opens an account for each role: {', '.join(Role.values)}, second-operations.")
        say("Every price in the demo is synthetic. Ctrl-C stops it.")
        processes.watch()


@contextmanager
def _running(migrate: bool) -> Iterator["Processes"]:
    """With the workers and the scheduler. The embedded services stop afterwards if they were started for this."""
    from administration.site import startup
    from administration.site.serving import supervised

    ours = environment.is_demo()
    try:
        with supervised() as processes:
            ours = startup.start_services() or ours
            startup.open_ledger(migrate)
            processes.start_scheduler()
            processes.start_worker()
            yield processes
    finally:
        if ours:
            startup.stop_services(environment.home())


@click.command()
def stop() -> None:
    """Stop the embedded services, the demo's too."""
    from administration.site.startup import stop_services

    stopped = [stop_services(home) for home in {environment.home(), environment.demo_home()}]
    say("Stopped the embedded services" if any(stopped) else "No embedded service was running")


@click.command(add_help_option=False, context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def manage(arguments: tuple[str, ...]) -> None:
    """Run a Django command, as manage.py does in a checkout."""
    from administration.site import management

    management.manage(["indexledger manage", *arguments])
