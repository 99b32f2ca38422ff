"""Which events belong in the pack of one index."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Q, QuerySet

from administration.indices.models import Index, Run
from administration.indices.runs.staleness import names_read
from administration.ledger import blobs
from administration.ledger.models import Event
from administration.ledger.visibility import family_subject
from administration.marketdata.events import SelectionTakenUp
from administration.marketdata.kinds.aliases import ALIASES
from administration.marketdata.kinds.instruments import INSTRUMENTS
from administration.marketdata.kinds.registry import kinds_where
from administration.marketdata.kinds.weights import WEIGHTS
from administration.marketdata.models import CalendarStretch, Exclusion, Finding, Load
from administration.marketdata.stored_quotes import EVERY_NAME
from administration.publication.models import Notice
from governance.approvals.models import Proposal
from governance.cases.handling import story_of
from governance.cases.models import Case
from governance.evidence.packed_aliases import ALIAS_KINDS
from governance.evidence.party_weights import weights_listed, weights_taken_up
from governance.selection.models import Submission

Names = dict[str, set[str]]  # by kind, those that the index reads
# Complaints and reports are about people, and stay with compliance.
_CASE_KINDS = ("correction", "methodology change", "termination", "disruption", "break")


def positions_for(index: Index, runs: list[Run]) -> set[int]:
    """Return the positions of the events that these runs read, and of the decisions that concern them."""
    known_at, names = max(run.known_at for run in runs), names_read(index)
    read = Load.objects.filter(_about(names), position__lte=known_at)
    loads = Load.objects.filter(Q(position__in=read.values("position")) | _alias_loads(read), position__lte=known_at)
    listed: list[QuerySet] = [
        loads,
        Exclusion.objects.filter(load__in=loads),
        Event.objects.filter(type="source.configured", subject__in=loads.values("source")),
        CalendarStretch.objects.filter(code__in={code for run in runs for code in run.definition.calendar_codes}),
        Run.objects.filter(index__in=index.underlyings, position__lte=known_at),
        Notice.objects.filter(indices__contains=[index.id]),
        Event.objects.filter(
            subject=index.id, type__regex=r"^(index|level|history|oversight|procedure)\.|^levels\.(queried|settled)"
        ),
        *_decisions(index, read),
        *_sign_offs(index, runs),
        *_decisions_on_findings(index, names),
        *_submissions(read),
    ]
    found = {position for each in listed for position in each.values_list("position", flat=True)}
    found |= set(filter(None, loads.values_list("withdrawn_at", flat=True)))
    found |= _choices(names, found)
    return found - set(index.runs.values_list("position", flat=True)) | {run.position for run in runs}


def _about(names: Names) -> Q:
    """Return a filter for the loads, or the findings, that have any of these names."""
    each_kind = (
        Q(kind=kind) & (Q() if EVERY_NAME in listed else Q(names__overlap=list(listed)))
        for kind, listed in names.items()
    )
    return Q(*each_kind, Q(pk=None), _connector=Q.OR)


def _alias_loads(read: QuerySet[Load]) -> Q:
    """Return a filter for the loads that can say what a name in these files stood for."""
    tables = Load.objects.filter(kind=INSTRUMENTS.name).values_list("table", flat=True).distinct()
    isins = (blobs.fetch_table(blob)["isin"] for blob in tables)
    can_matter = read.filter(kind__in=kinds_where(lambda kind: bool(kind.aliased_columns))).exists() and (
        Load.objects.filter(kind=ALIASES.name).exists() or any(each.null_count < len(each) for each in isins)
    )
    return Q(kind__in=ALIAS_KINDS) if can_matter else Q(pk=None)


def _decisions(index: Index, loads: QuerySet[Load]) -> Iterator[QuerySet[Event]]:
    cases = Case.objects.filter(indices__contains=[index.id], kind__in=_CASE_KINDS)
    proposals = Proposal.objects.filter(about=index.id).values("position")
    decisions = Q(
        subject=family_subject(index.family), type__in=["discretion.used", "selection.missed", "rebalance.announced"]
    )
    decisions |= Q(type="key.rotated") | Q(position__in=proposals) | Q(cause__in=proposals)
    decisions |= Q(cause__in=loads.values("position"), type="discretion.used")
    yield Event.objects.filter(decisions).exclude(cause__in=Case.objects.exclude(pk__in=cases).values("position"))
    # A case that other indices share is this one's too, but their runs are not.
    for case in cases:
        yield story_of(case).filter(Q(subject=index.id) | Q(subject__startswith=family_subject("")))


def _sign_offs(index: Index, runs: list[Run]) -> Iterator[QuerySet[Event]]:
    """Yield the sign-offs for the days of these runs, and each standing approval with the votes that gave it."""
    after, through = min(run.opening_day or date.min for run in runs), max(run.last_day for run in runs)
    yield Event.objects.filter(
        subject=index.id, type="close.signed_off", effective_date__range=(after, through)
    ).exclude(effective_date=after)
    yield (standing := Event.objects.filter(subject=index.id, type="close.standing_approval"))
    proposals = Proposal.objects.filter(position__in=standing.values("cause")).values("position")
    yield Event.objects.filter(Q(position__in=proposals) | Q(cause__in=proposals, type="vote.cast"))


def _decisions_on_findings(index: Index, names: Names) -> Iterator[QuerySet[Event]]:
    """Yield the decisions on its own findings and those on its data, and the checks that raised them."""
    findings = Finding.objects.filter(Q(_about(names), index="") | Q(index=index.id))
    ids = set(findings.values_list("id", flat=True))
    decisions = [each for each in Event.objects.filter(type="finding.decided") if each.content["finding"] in ids]
    yield Event.objects.filter(position__in=[each.position for each in decisions])
    yield Event.objects.filter(position__in=[each.cause for each in decisions], type="data.checked")


def _submissions(loads: QuerySet[Load]) -> Iterator[QuerySet[Event]]:
    """Yield the submission behind each load of a party's weights, and its steps. No other submission is given away."""
    taken_up = Event.objects.filter(type=SelectionTakenUp.type_name).values("position")
    steps = Event.objects.filter(type="submission.advanced")
    for load in loads.filter(kind=WEIGHTS.name, position__in=taken_up):
        assert load.first_date is not None
        sent = Submission.objects.filter(family=load.family, selection_day=load.first_date, position__lt=load.position)
        taken, its_steps = weights_taken_up(blobs.fetch(load.file)), steps.filter(cause__in=sent.values("position"))
        accepted = {each.content["submission"] for each in its_steps if each.content["step"] == "accepted"}
        alike = {each.position for each in sent if weights_listed(each.verdicts) == taken}
        # If none has these weights, the pack must show that.
        chosen = alike & accepted or alike or accepted
        yield Event.objects.filter(position__in=chosen)
        yield steps.filter(cause__in=chosen)


def _choices(names: Names, included: set[int]) -> set[int]:
    """Return what people chose about the index's data, and the approvals by a second person."""
    made = [
        each for each in Event.objects.filter(type="choice.made") if each.cause in included or _concerns(each, names)
    ]
    positions = [each.position for each in made]
    approvals = Q(type="choice.approved", cause__in=positions)
    settings = Q(type="source.configured", position__in=[each.cause for each in made])
    return {*positions, *Event.objects.filter(approvals | settings).values_list("position", flat=True)}


def _concerns(choice: Event, names: Names) -> bool:
    kinds, chosen = choice.content["kinds"], set(choice.content["names"])
    read = set().union(*(listed for kind, listed in names.items() if kind in kinds or EVERY_NAME in kinds))
    return bool(read) and (EVERY_NAME in read | chosen or not read.isdisjoint(chosen))
