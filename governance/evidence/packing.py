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
from administration.indices.runs.staleness import names_read
from administration.ledger import blobs, checkpoints
from administration.ledger.errors import NotFoundError, TamperingError
from administration.ledger.leaves import leaf_of
from administration.ledger.merkle import Tree
from administration.ledger.models import Event
from administration.ledger.signatures import checkpoint_message
from administration.ledger.visibility import family_subject
from administration.marketdata.models import CalendarStretch, Exclusion, Load
from administration.marketdata.stored_quotes import EVERY_NAME
from administration.publication.models import Notice
from governance.approvals.models import Proposal
from governance.cases.handling import story_of
from governance.cases.models import Case
from governance.evidence.archive import write_archive
from governance.evidence.attestation import Attestation
from governance.evidence.contents import CHECKPOINT, EVENTS, LEVELS, blob_names, levels_csv

# Complaints and reports are about people, and stay with compliance.
_CASE_KINDS = ("correction", "methodology change", "termination", "disruption", "break")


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
        Event.objects.filter(position__in=_positions(index, chosen), position__lte=signed.size).order_by("position")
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


def _positions(index: Index, runs: list[Run]) -> set[int]:
    known_at, codes = (
        max(run.known_at for run in runs),
        {code for run in runs for code in run.definition.calendar_codes},
    )
    read = (
        Q(kind=kind) & (Q() if EVERY_NAME in names else Q(names__overlap=list(names)))
        for kind, names in names_read(index).items()
    )
    loads = Load.objects.filter(Q(*read, Q(position=0), _connector=Q.OR), position__lte=known_at)
    cases = Case.objects.filter(indices__contains=[index.id], kind__in=_CASE_KINDS)
    proposals = Proposal.objects.filter(about=index.id).values("position")
    # A case that other indices share is this one's too, but their runs are not.
    stories = [story_of(case).filter(Q(subject=index.id) | Q(subject__startswith=family_subject(""))) for case in cases]
    decisions = Q(
        subject=family_subject(index.family), type__in=["discretion.used", "selection.missed", "rebalance.announced"]
    )
    decisions |= Q(type="finding.decided", subject__in=names_read(index).get("prices", ())) | Q(type="key.rotated")
    decisions |= (
        Q(position__in=proposals)
        | Q(cause__in=proposals)
        | Q(cause__in=loads.values("position"), type="discretion.used")
    )
    listed = [
        loads,
        Exclusion.objects.filter(load__in=loads),
        CalendarStretch.objects.filter(code__in=codes),
        Run.objects.filter(index__in=index.underlyings, position__lte=known_at),
        Notice.objects.filter(indices__contains=[index.id]),
        Event.objects.filter(
            subject=index.id, type__regex=r"^(index|level|history|oversight|procedure)\.|^levels\.(queried|settled)"
        ),
        Event.objects.filter(decisions).exclude(cause__in=Case.objects.exclude(pk__in=cases).values("position")),
        *stories,
    ]
    found = {position for each in listed for position in each.values_list("position", flat=True)}
    own_runs = set(index.runs.values_list("position", flat=True))
    withdrawals = filter(None, loads.values_list("withdrawn_at", flat=True))
    return found - own_runs | {*withdrawals, *(run.position for run in runs)}
