"""Gathering what an outsider needs to recalculate one index over one period."""

import json
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import IO

from django.db.models import Q
from django.utils import timezone

from administration.indices.models import Index, Run
from administration.indices.runs.replay import StateCache, opening_state
from administration.ledger import blobs, checkpoints
from administration.ledger.errors import NotFoundError, TamperingError
from administration.ledger.leaves import leaf_of
from administration.ledger.merkle import Tree
from administration.ledger.models import Event
from administration.ledger.signatures import checkpoint_message
from governance.evidence.archive import write_archive
from governance.evidence.attestation import Attestation
from governance.evidence.contents import CHECKPOINT, EVENTS, LEVELS, blob_names, levels_csv
from governance.evidence.gathering import positions_for
from governance.evidence.summaries import summaries


def attest(since: int | None = None) -> tuple[Attestation, Tree]:
    """The ledger as it stands, under the present key. With `since`, also the proof that it extends that size."""
    if (last := checkpoints.seal()) is None:
        raise NotFoundError("The ledger is empty")
    if since is not None and not 0 < since <= last.size:
        raise NotFoundError(f"The ledger has {last.size} events, so there is no checkpoint of the size {since}")
    hashes = Event.objects.filter(position__lte=last.size).order_by("position").values_list("leaf_hash", flat=True)
    tree, key, now = Tree(list(map(bytes.fromhex, hashes))), checkpoints.signing_key(), timezone.now().isoformat()
    if len(tree.leaves) != last.size or tree.root(0, last.size).hex() != last.root:
        raise TamperingError("The events do not give the root that was signed; run `verify`")
    signed = Attestation(
        size=last.size,
        root=last.root,
        signed_at=now,
        public_key=checkpoints.public_of(key),
        signature=key.sign(checkpoint_message(last.size, last.root, now)).hex(),
        rotations=checkpoints.rotations(),
        since=since,
        proof=[each.hex() for each in tree.consistency(since)] if since else [],
    )
    return signed, tree


def write_pack(index_id: str, file: IO[bytes], start: date | None = None, through: date | None = None) -> None:
    signed, tree = attest()
    index = Index.named(index_id)
    runs = index.runs.filter(position__lte=signed.size).select_related("definition_version").order_by("position")
    runs = runs.filter(Q(opening_day=None) | Q(opening_day__lt=through or date.max), last_day__gte=start or date.min)
    if not (chosen := list(runs)):
        raise NotFoundError(f"{index_id} has no level{' in that period' if start or through else ''}")
    events = list(
        Event.objects.filter(position__in=positions_for(index, chosen), position__lte=signed.size).order_by("position")
    )
    members = _members(index, chosen, events, signed, tree)
    period = {"start": start and str(start), "through": through and str(through)}
    write_archive(file, members, checkpoints.signing_key().sign, index=index_id, public_key=signed.public_key, **period)


def _members(
    index: Index, runs: list[Run], events: list[Event], signed: Attestation, tree: Tree
) -> Iterator[tuple[str, bytes]]:
    yield "README.txt", Path(__file__).with_name("readme.txt").read_bytes()
    yield CHECKPOINT, signed.model_dump_json(indent=1).encode()
    proved = (
        {"leaf": leaf_of(each).decode(), "proof": [node.hex() for node in tree.inclusion(each.position - 1)]}
        for each in events
    )
    yield EVENTS, "".join(f"{json.dumps(each)}\n" for each in proved).encode()
    yield (
        LEVELS,
        levels_csv(
            [each for each in events if each.type == "levels.published" and each.subject == index.id], blobs.fetch_table
        ),
    )
    yield from summaries(index.id, events, blobs.fetch_table).items()
    for version in index.definitions.filter(position__lte=signed.size):
        yield f"definitions/{version.version}.toml", version.source.encode()
    for event in events:
        yield from ((name, blobs.fetch(blob)) for blob, name in blob_names(event, index.id).items())
    history, included = StateCache(), {run.position for run in runs}
    for run in runs:
        if (
            run.opening_day
            and history.run_before(run).position not in included
            and (state := opening_state(run, history))
        ):
            yield f"states/{state.digest}.json", state.encoded
