"""Checking a pack: its signature, its members, its proofs, and every level by recalculation."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import IO

from administration.indices.runs.verifying import first_bad_run
from administration.ledger import merkle
from administration.ledger.errors import TamperingError
from administration.ledger.models import Event
from administration.ledger.signatures import fingerprint
from calculation.errors import IndexLedgerError
from governance.evidence.archive import Archive
from governance.evidence.attestation import Attestation
from governance.evidence.contents import CHECKPOINT, EVENTS, LEVELS, blob_names, levels_csv
from governance.evidence.packed_history import PackedHistory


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

    def __str__(self) -> str:
        lines = [
            f"Verified {self.members} members, and {self.events} events under the checkpoint at {self.checkpoint}",
            f"Recalculated {self.recalculated} level versions of {self.index}",
            *[f"Checked only the hash of {self.imported} imported levels"] * bool(self.imported),
            *(f"Began from the recorded state of {day}, which lies before the period" for day in self.opened_on),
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
    except (ValueError, KeyError, TypeError, OSError) as error:  # Anybody can sign a pack with a key of their own.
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
    imported = sum(run.new_versions for run in history.runs if run.official_level is not None)
    counts = sum(run.new_versions for run in history.runs) - imported, imported
    return Verified(
        manifest.index, len(manifest.members), len(events), checkpoint.size, *counts, sorted(history.opened_on), signer
    )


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
