from administration.ledger.models import Event
from administration.ledger.projecting import projects
from governance.approvals import events
from governance.approvals.models import Committee, Conflict, Proposal, Vote


def _pairs(impact: dict[str, str]) -> list[list[str]]:
    return [list(pair) for pair in sorted(impact.items())]


@projects(events.ProposalMade)
def list_proposal(event: Event, made: events.ProposalMade) -> None:
    facts = {
        "version": event.position,
        "proposer": event.actor,
        "reason": event.reason,
        "proposed_at": event.recorded_at,
    }
    Proposal.objects.create(position=event.position, **made.model_dump() | facts | {"impact": _pairs(made.impact)})


@projects(events.ProposalRevised)
def revise_proposal(event: Event, revised: events.ProposalRevised) -> None:
    proposal = Proposal.objects.get(position=revised.proposal)
    proposal.content, proposal.impact, proposal.version = revised.content, _pairs(revised.impact), event.position
    proposal.barred = sorted({*proposal.barred, event.actor})
    proposal.save()


@projects(events.VoteCast)
def list_vote(event: Event, cast: events.VoteCast) -> None:
    Vote.objects.create(
        position=event.position,
        proposal_id=cast.proposal,
        version=cast.version,
        approves=cast.approves,
        voter=event.actor,
        reason=event.reason,
        cast_at=event.recorded_at,
    )


@projects(events.ProposalClosed)
def close_proposal(event: Event, closed: events.ProposalClosed) -> None:
    Proposal.objects.filter(position=closed.proposal).update(status=closed.outcome, closed_by=event.position)


@projects(events.CommitteeFormed)
def list_committee(event: Event, formed: events.CommitteeFormed) -> None:
    Committee(position=event.position, **formed.model_dump()).save()


@projects(events.ConflictDeclared)
def list_conflict(event: Event, declared: events.ConflictDeclared) -> None:
    Conflict.objects.create(
        position=event.position, description=event.reason, declared_at=event.recorded_at, **declared.model_dump()
    )


@projects(events.ConflictEnded)
def end_conflict(event: Event, ended: events.ConflictEnded) -> None:
    Conflict.objects.filter(position=ended.conflict).update(ended_by=event.position)
