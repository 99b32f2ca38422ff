"""Opening, updating and closing a case."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.dispatch import Signal
from django.urls import reverse

from administration.accounts.jobs import notify
from administration.accounts.managing import holders
from administration.indices.models import Index
from administration.ledger.log import Act, append, writing
from administration.ledger.models import Event
from administration.ledger.visibility import CONFIDENTIAL, family_subject
from administration.marketdata.events import DiscretionUsed
from administration.web.access import Power
from governance.approvals import voting
from governance.approvals.models import Proposal
from governance.cases import events
from governance.cases.kinds import KINDS
from governance.cases.models import Case

case_closed = Signal()


def unclosed(kind: str) -> QuerySet[Case]:
    return Case.objects.filter(kind=kind).exclude(status=Case.Status.CLOSED).order_by("position")


def open_case(
    kind: str,
    title: str,
    indices: Sequence[str],
    content: dict[str, Any],
    act: Act,
    due: date | None = None,
    blobs: Sequence[str] = (),
) -> Case:
    act.require_reason()
    families = _families_of(indices)
    opened = events.CaseOpened(
        kind=kind, title=title, indices=list(indices), families=families, content=content, due=due, blobs=list(blobs)
    )
    with writing():
        event = append(opened, act, _subject(kind, families))
        case = Case.objects.get(position=event.position)
        _tell_staff(case, "A case was opened.", event)
    return case


def update(case: Case, what: str, act: Act, content: dict[str, Any] | None = None, **changes: Any) -> Event:
    """`changes` are of its `status`, `due` date, `indices` or `blobs`."""
    fields: dict[str, Any] = {"status": case.status, "due": case.due, "indices": case.indices, "blobs": []} | changes
    families = _families_of(fields["indices"])
    updated = events.CaseUpdated(case=case.position, what=what, content=content or {}, families=families, **fields)
    event = append(updated, act, _subject(case.kind, families), cause=case.position)
    case.refresh_from_db()
    return event


def close(case: Case, outcome: str, act: Act, content: dict[str, Any] | None = None) -> Event:
    with writing():
        event = update(case, outcome, act, content, status="closed", due=None)
        withdraw_proposals(case, Act(act.actor, f"The case is closed: {outcome}"))
        case_closed.send(Case, case=case)
    return event


def reopen(case: Case, act: Act, content: dict[str, Any] | None = None) -> Event:
    """Open a closed case again, and tell the staff who were told when it first opened."""
    act.require_reason()
    with writing():
        event = update(case, "Reopened", act, content, status="open")
        _tell_staff(case, "A case was reopened.", event)
    return event


def _tell_staff(case: Case, text: str, event: Event) -> None:
    if not KINDS[case.kind].is_confidential:  # Even the queued email would show who reported.
        staff = [*holders(Power.OPERATE, case.family), *holders(Power.OVERSEE, case.family)]
        notify(staff, str(case), text, address_of(case), event)


def note(case: Case, kind: events.NoteKind, act: Act, answers: int | None = None, confidential: bool = False) -> Event:
    noted = events.CaseNoted(case=case.position, kind=kind, answers=answers, confidential=confidential)
    return append(noted, act, _subject(case.kind, case.families), cause=case.position)


def record_judgement(case: Case, description: str, act: Act, day: date | None = None, departs: bool = True) -> None:
    """For the register of discretion and, where it `departs` from the usual procedure, for that register too."""
    where = (replace(act, key=None), _subject(case.kind, case.families), day, case.position)
    append(DiscretionUsed(description=description), *where)
    if departs:
        append(events.ProcedureDeparted(description=description), *where)


def propose(
    case: Case, kind: str, title: str, content: dict[str, Any], impact: dict[str, str], power: Power, act: Act
) -> Proposal:
    return voting.propose(
        kind, case.family, str(case.position), title, {"case": case.position} | content, impact, power, act
    )


def proposals_of(case: Case) -> QuerySet[Proposal]:
    return Proposal.objects.filter(about=str(case.position), content__case=case.position).order_by("position")


def withdraw_proposals(case: Case, act: Act) -> None:
    for proposal in proposals_of(case).filter(status=Proposal.Status.OPEN):
        voting.withdraw(proposal.position, act)


def story_of(case: Case) -> QuerySet[Event]:
    """Its own events, its proposals and votes, and what its decision caused."""
    roots = [case.position, *proposals_of(case).values_list("position", flat=True)]
    return (Event.objects.filter(position__in=roots) | Event.objects.filter(cause__in=roots)).order_by("position")


def address_of(case: Case) -> str:
    return reverse("case", args=[case.position])


def _families_of(indices: Sequence[str]) -> list[str]:
    return sorted(set(Index.objects.filter(id__in=indices).values_list("family", flat=True))) or [""]


def _subject(kind: str, families: Sequence[str]) -> str:
    return CONFIDENTIAL if KINDS[kind].is_confidential else family_subject(families[0] if len(families) == 1 else "")
