"""Checking a pack: its signature, its members, its proofs, every level by recalculation, and every input."""

import csv
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import IO

import pyarrow as pa

from administration.indices.events import HistoryImported
from administration.indices.runs.verifying import first_bad_run
from administration.ledger import merkle
from administration.ledger.errors import TamperingError
from administration.ledger.models import Event
from administration.ledger.signatures import fingerprint
from calculation.errors import IndexLedgerError
from governance.evidence.archive import FORMAT, Archive
from governance.evidence.attestation import Attestation
from governance.evidence.contents import CHECKPOINT, EVENTS, LEVELS, blob_names, levels_csv
from governance.evidence.outcomes import InputCheck, not_shown, report
from governance.evidence.packed_history import PackedHistory
from governance.evidence.rereading import check_inputs
from governance.evidence.summaries import summaries

_MALFORMED = (ValueError, LookupError, TypeError, OSError, csv.Error, pa.ArrowException)


@dataclass(frozen=True)
class Verified:
    index: str
    members: int
    events: int
    checkpoint: int
    recalculated: int
    imported: int
    opened_on: list[date]
    signer: str
    format: int = FORMAT
    inputs: Sequence[InputCheck] = ()

    @property
    def not_shown(self) -> list[InputCheck]:
        """The inputs whose stored form the pack neither reproduces nor contradicts."""
        return not_shown(self.inputs)

    def __str__(self) -> str:
        lines = [
            f"Verified {self.members} members, and {self.events} events under the checkpoint at {self.checkpoint}",
            f"Recalculated {self.recalculated} level versions of {self.index}",
            *[f"Compared {self.imported} imported levels with their import, and did not recalculate them"]
            * bool(self.imported),
            *(f"Began from the recorded state of {day}, which lies before the period" for day in self.opened_on),
            *report(self.inputs),
            *["The pack has format 1, which leaves out sign-offs, aliases and reading options"] * (self.format < 2),
            f"Signer: {self.signer}",
        ]
        return "\n".join(lines)


def verify_pack(file: IO[bytes], demanded_key: str | None = None) -> Verified:
    archive = Archive(file)
    signer = fingerprint(archive.manifest.public_key)
    if demanded_key is not None and demanded_key.strip().lower() != signer:
        raise TamperingError(f"The pack is signed by {signer}, not by the key that was demanded")
    try:
        return _verified(archive, signer)
    except IndexLedgerError:
        raise
    except _MALFORMED as error:  # Anybody can sign a pack with a key of their own.
        raise TamperingError(f"The pack is malformed: {type(error).__name__}: {error}") from None


def _verified(archive: Archive, signer: str) -> Verified:
    manifest, checkpoint = archive.manifest, Attestation.checked(archive.read(CHECKPOINT), CHECKPOINT)
    if checkpoint.public_key != manifest.public_key:
        raise TamperingError(f"{CHECKPOINT} is signed by another key than the pack")
    events = list(_proved_events(archive, checkpoint))
    for event in events:
        for blob, name in blob_names(event, manifest.index).items():
            if manifest.members.get(name) != blob:
                raise TamperingError(f"{name} is missing, or is not the file that event {event.position} names")
    history = PackedHistory(archive, events)
    own = [event for event in events if event.type == "levels.published" and event.content["index"] == manifest.index]
    if not own or archive.read(LEVELS) != levels_csv(own, history.table):
        raise TamperingError(f"{LEVELS} is not what the runs published")
    sources = [event.content["source"] for event in events if event.type in ("index.defined", "index.amended")]
    for version, source in enumerate(sources, start=1):
        if archive.read(name := f"definitions/{version}.toml") != source.encode():
            raise TamperingError(f"{name} is not the definition that was recorded")
    if fault := first_bad_run(history.runs, history):
        raise TamperingError(str(fault))
    _require_as_imported(history, events)
    inputs = check_inputs(archive, events, history.table)
    for name, content in summaries(manifest.index, events, history.table).items() if manifest.format >= 2 else ():
        if archive.read(name) != content:
            raise TamperingError(f"{name} is not what the events say")
    imported = sum(run.new_versions for run in history.runs if run.official_level is not None)
    counts = sum(run.new_versions for run in history.runs) - imported, imported
    sizes = len(manifest.members), len(events), checkpoint.size
    return Verified(manifest.index, *sizes, *counts, sorted(history.opened_on), signer, manifest.format, inputs)


def _require_as_imported(history: PackedHistory, events: Sequence[Event]) -> None:
    """Require the levels that a takeover published to be those of the history that it names."""
    imports = {each.position: each for each in events if each.type == HistoryImported.type_name}
    causes = {each.position: each.cause or 0 for each in events}
    for run in (each for each in history.runs if each.official_level is not None and each.publishes):
        if (imported := imports.get(causes[run.position])) is None:
            raise TamperingError(f"The history that the run at position {run.position} took over is missing")
        official, output = history.table(imported.content["table"]), history.table(run.output)
        levels = zip(output["date"].to_pylist(), map(float, output["level"].to_pylist()), strict=True)
        expected = sorted(zip(official["date"].to_pylist(), official["close"].to_pylist(), strict=True))
        if list(levels) != expected or run.official_level != expected[-1][1]:
            raise TamperingError(f"The run at position {run.position} did not publish the levels that were imported")


def _proved_events(archive: Archive, checkpoint: Attestation) -> Iterator[Event]:
    last = 0
    for line in archive.read(EVENTS).splitlines():
        proved = json.loads(line)
        envelope, _, payload = proved["leaf"].partition("\n")
        event, proof = Event(**json.loads(envelope), payload=payload), list(map(bytes.fromhex, proved["proof"]))
        hashed, root = merkle.leaf_hash(proved["leaf"].encode()), bytes.fromhex(checkpoint.root)
        if event.position <= last or not merkle.is_included(hashed, event.position - 1, checkpoint.size, proof, root):
            raise TamperingError(f"Event {event.position} is not proved to be in the signed ledger")
        last, event.recorded_at = event.position, datetime.fromisoformat(str(event.recorded_at))
        event.effective_date = date.fromisoformat(str(event.effective_date)) if event.effective_date else None
        yield event
