"""Proposing, revising and voting. Every check is made under the ledger's lock, so an act takes effect once."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any, Literal

from django.db.models import Q, QuerySet
from django.urls import reverse

from administration.accounts.independence import why_not_second
from administration.accounts.jobs import notify
from administration.accounts.managing import holders
from administration.accounts.models import User
from administration.ledger.errors import ConflictError, NotFoundError
from administration.ledger.log import Act, append, repeat_of, writing
from administration.ledger.models import Event
from administration.ledger.visibility import family_subject
from administration.web.access import ForbiddenError, Power
from governance.approvals import events
from governance.approvals.acts import ACTS
from governance.approvals.committees import committee_for, is_conflicted
from governance.approvals.models import Proposal, Vote


def visible_proposals(user: Any) -> QuerySet[Proposal]:
    if not user.is_authenticated:
        return Proposal.objects.none()
    by_kind = (Q(kind=kind) & user.reach(act.seen_with).on("family") for kind, act in ACTS.items())
    before_a_committee = Q(power=Power.SIT) & user.reach(Power.SIT).on("family")
    return Proposal.objects.filter(Q(*by_kind, before_a_committee, _connector=Q.OR))


def propose(
    kind: str,
    family: str,
    about: str,
    title: str,
    content: dict[str, Any],
    impact: dict[str, str],
    power: Power,
    act: Act,
    barred: Sequence[str] = (),
) -> Proposal:
    """With the power to sit, the family's committee decides. With any other, one more person who has it does."""
    with writing():
        committee = committee_for(family) if power is Power.SIT else None
        made = events.ProposalMade(
            kind=kind,
            family=family,
            about=about,
            title=title,
            content=content,
            impact=impact,
            power=power,
            committee=committee.name if committee else "",
            members=committee.members if committee else [],
            quorum=committee.quorum if committee else 1,
            barred=sorted(barred),
        )
        if repeated := repeat_of(act, made):
            return Proposal.objects.get(position=repeated.position)
        if Proposal.objects.filter(kind=kind, about=about, status=Proposal.Status.OPEN).exists():
            raise ConflictError("Such a proposal is open already; revise or withdraw that one")
        event = append(made, act, family_subject(family))
        _ask_voters(proposal := Proposal.objects.get(position=event.position), event)
    return proposal


def revise(position: int, content: dict[str, Any], impact: dict[str, str], act: Act) -> Proposal:
    """Voids every vote so far. Whoever revises a proposal cannot vote on it."""
    with writing():
        proposal = _open(position)
        revised = events.ProposalRevised(proposal=position, content=content, impact=impact)
        event = append(revised, act, family_subject(proposal.family), cause=position)
        _ask_voters(proposal := _open(position), event)
    return proposal


def withdraw(position: int, act: Act) -> None:
    act.require_reason()
    with writing():
        _close(_open(position), "withdrawn", act)


def vote(position: int, version: int, approves: bool, act: Act) -> Proposal:
    """`version` is the one that the voter reviewed. Repeating one's vote closes a proposal that awaits a recount."""
    act.require_reason()
    cast = events.VoteCast(proposal=position, version=version, approves=approves)
    with writing():
        if repeat_of(act, cast):
            return Proposal.objects.get(position=position)
        proposal = _open(position)
        if version != proposal.version:
            raise ConflictError("The proposal has changed since you reviewed it; review it again")
        if cause := why_barred(proposal, User.named(act.actor)):
            raise ForbiddenError(cause)
        if not (earlier := proposal.votes.filter(version=version, voter=act.actor).first()):
            append(cast, act, family_subject(proposal.family), cause=position)
        elif earlier.approves != approves or not awaits_recount(proposal):
            raise ConflictError("You have voted on this version already")
        if outcome := _outcome(proposal):
            _close(proposal, outcome, replace(act, key=None))
    return Proposal.objects.get(position=position)


def awaits_recount(proposal: Proposal) -> bool:
    """Whether the votes already cast decide it, as when one counts again after its account was confirmed."""
    return proposal.is_open and _outcome(proposal) is not None


def why_barred(proposal: Proposal, user: User) -> str | None:
    """Say why this account cannot vote on the proposal now, or return None if it can."""
    return _why_ineligible(proposal, user) or _why_not_independent(proposal, user.username)


def _why_not_independent(proposal: Proposal, voter: str) -> str | None:
    """A voter is a second pair of eyes for all who had a hand in the proposal, and for each earlier voter."""
    cast = proposal.votes.filter(version=proposal.version).order_by("position").values_list("voter", flat=True)
    others = [proposal.proposer, *proposal.barred, *takewhile(lambda name: name != voter, cast)]
    return next(filter(None, (why_not_second(voter, other) for other in others)), None)


def _why_ineligible(proposal: Proposal, user: User) -> str | None:
    if user.username == proposal.proposer or user.username in proposal.barred:
        return "Nobody votes on a proposal that they made or had a hand in"
    if not user.reach(Power(proposal.power)).includes(proposal.family):
        return f"A vote on this needs the power to {proposal.power}"
    if proposal.committee and user.username not in proposal.members:
        return f"Only members of {proposal.committee} vote on this"
    if proposal.committee and user.reach(Power.OPERATE).includes(proposal.family):
        return "Staff who provide an index have no vote on its committee"
    return "You have declared a conflict of interest" if is_conflicted(user.username, proposal.family) else None


def counted_votes(proposal: Proposal) -> list[Vote]:
    """Those on its present version, by people who may still vote."""
    votes = proposal.votes.filter(version=proposal.version).order_by("position")
    return [each for each in votes if not proposal.is_open or not why_barred(proposal, User.named(each.voter))]


def voters(proposal: Proposal) -> list[User]:
    return [user for user in holders(Power(proposal.power), proposal.family) if not why_barred(proposal, user)]


def _outcome(proposal: Proposal) -> Literal["approved", "rejected"] | None:
    votes = counted_votes(proposal)
    against = sum(not each.approves for each in votes)
    if len(votes) - against >= proposal.quorum:
        return "approved"
    if not against:
        return None
    # An unconfirmed member may yet vote, or an account administrator could sink a proposal by suspending one.
    eligible = sum(not _why_ineligible(proposal, user) for user in holders(Power(proposal.power), proposal.family))
    return "rejected" if against >= proposal.quorum or eligible - against < proposal.quorum else None


def _open(position: int) -> Proposal:
    if (proposal := Proposal.objects.filter(position=position).first()) is None:
        raise NotFoundError(f"There is no proposal {position}")
    if not proposal.is_open:
        raise ConflictError(f"The proposal is {proposal.status} already")
    return proposal


def _close(proposal: Proposal, outcome: Literal["approved", "rejected", "withdrawn"], act: Act) -> None:
    closed = events.ProposalClosed(proposal=proposal.position, outcome=outcome)
    event = append(closed, act, family_subject(proposal.family), cause=proposal.position)
    proposal.refresh_from_db()
    governed = ACTS[proposal.kind]
    (governed.take_effect if outcome == "approved" else governed.lapse)(proposal, replace(act, key=None))
    proposer = User.objects.filter(username=proposal.proposer)
    notify(
        proposer,
        f"{outcome.capitalize()}: {proposal.title}",
        f"Your proposal was {outcome}.",
        _address(proposal),
        event,
    )


def _ask_voters(proposal: Proposal, event: Event) -> None:
    notify(
        voters(proposal),
        f"To decide: {proposal.title}",
        "A proposal waits for your decision.",
        _address(proposal),
        event,
    )


def _address(proposal: Proposal) -> str:
    return reverse("proposal", args=[proposal.position])
