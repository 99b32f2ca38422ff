"""Commands that prove: packs, checkpoints and the signing key."""

import os
import tempfile
import zipfile
from datetime import date
from pathlib import Path

import click

from administration.accounts.actors import operating_system_actor
from administration.site.cli.on_ledger import open_ledger
from administration.site.cli.terminal import IsoDate, say
from calculation.errors import IndexLedgerError

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def _without_a_ledger() -> None:
    """Only the code is loaded. No service starts, nothing connects, and no home is made."""
    import django

    from administration.site.startup import choose_settings

    os.environ.setdefault("INDEXLEDGER_SECRET_KEY", "not used")
    choose_settings()
    django.setup()


@click.command()
@click.argument("index")
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), required=True)
@click.option("--start", type=IsoDate(), help="The first day. By default, the index's.")
@click.option("--through", type=IsoDate(), help="The last day.")
def evidence(index: str, out: Path, start: date | None, through: date | None) -> None:
    """Write an evidence pack, from which an outsider can recalculate every level of INDEX."""
    open_ledger()
    from governance.evidence.packing import write_pack
    from governance.evidence.verifying import verify_pack

    try:
        with tempfile.TemporaryDirectory(dir=out.parent) as folder:
            with (partial := Path(folder, "pack")).open("w+b") as file:
                write_pack(index, file, start, through)
                verified = verify_pack(file)
            partial.replace(out)
    except OSError as error:
        raise IndexLedgerError(f"Cannot write {out}: {error.strerror}") from None
    say(f"Wrote {out}\n{verified}")


@click.command()
@click.argument("pack", type=_FILE, required=False)
@click.option("--key", metavar="FINGERPRINT", help="Fail unless this key signed the pack.")
@click.option("--strict", is_flag=True, help="Fail unless every file in the pack is shown to give its parsed form.")
def verify(pack: Path | None, key: str | None, strict: bool = False) -> None:
    """Check an evidence pack, with no database. With no PACK, check the ledger itself and replay every run."""
    if pack:
        _without_a_ledger()
        from governance.evidence.verifying import verify_pack

        with pack.open("rb") as file:
            verified = verify_pack(file, key)
        if strict and verified.not_shown:
            listed = "\n".join(map(str, verified.not_shown))
            raise IndexLedgerError(f"The pack does not show that these inputs give their stored form:\n{listed}")
        return click.echo(str(verified))
    if key is not None or strict:
        raise click.UsageError(f"{'--strict' if key is None else '--key'} needs a pack")
    open_ledger()
    from administration.indices.runs import verifying
    from administration.ledger.checkpoints import latest_checkpoint

    last = latest_checkpoint()
    size, runs = verifying.verify()
    signed = last.size if last else 0
    return click.echo(f"Verified {size} events, {signed} of them under a signed checkpoint, and replayed {runs} runs")


@click.command()
@click.option("--since", type=click.IntRange(1), metavar="SIZE", help="Add the proof that it extends this size.")
def checkpoint(since: int | None) -> None:
    """Print the ledger's signed checkpoint."""
    open_ledger()
    from administration.ledger.signatures import fingerprint
    from governance.evidence.packing import attest

    signed, _ = attest(since)
    click.echo(signed.model_dump_json(indent=1))
    say(f"Signer: {fingerprint(signed.public_key)}")


@click.command()
@click.argument("earlier", type=_FILE)
@click.argument("later", type=_FILE)
def extends(earlier: Path, later: Path) -> None:
    """Check that the checkpoint LATER extends EARLIER, a checkpoint or a pack. It needs no database."""
    from administration.ledger.signatures import fingerprint
    from governance.evidence.archive import Archive
    from governance.evidence.attestation import Attestation

    with earlier.open("rb") as file:
        content = Archive(file).read("checkpoint.json") if zipfile.is_zipfile(earlier) else file.read()
    old, new = Attestation.checked(content, earlier.name), Attestation.checked(later.read_bytes(), later.name)
    new.require_extension_of(old)
    click.echo(f"The checkpoint at {new.size} extends the one at {old.size}\nSigner: {fingerprint(new.public_key)}")


@click.command("rotate-key")
@click.option("--reason", required=True, help="Why, for the record.")
def rotate_key(reason: str) -> None:
    """Replace the signing key. Earlier checkpoints and packs stay valid."""
    open_ledger()
    from administration.ledger import checkpoints
    from administration.ledger.log import Act
    from administration.ledger.signatures import fingerprint

    click.echo(fingerprint(checkpoints.rotate_key(Act(operating_system_actor(), reason))))
    say("That is the new key's fingerprint. Back the key up, and tell those who check your packs.")
