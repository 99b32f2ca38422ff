"""Commands that copy an installation, and bring it back."""

from pathlib import Path

import click

from administration.site.cli.on_ledger import open_ledger
from administration.site.cli.terminal import say


@click.command()
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), required=True, help="The file to write.")
@click.option("--without-key", is_flag=True, help="Leave out the signing key, if you keep it elsewhere.")
def backup(out: Path, without_key: bool) -> None:
    """Write a consistent copy of the installation, while it runs."""
    open_ledger()
    from administration.site.backups import write_backup

    say(f"Wrote {write_backup(out, not without_key):,} events to {out}")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def restore(file: Path) -> None:
    """Restore the backup FILE into an empty installation, and check its events."""
    from administration.site import startup

    startup.connect()
    from administration.ledger.errors import TamperingError
    from administration.ledger.verifying import first_fault
    from administration.site.backups import restore_backup

    size = restore_backup(file)
    if fault := first_fault():
        raise TamperingError(str(fault))
    say(f"Restored {size:,} events, which match their hashes and checkpoints. `verify` replays their runs too")
