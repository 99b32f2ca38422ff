"""A submission's way from the party to the ledger."""

from dataclasses import replace
from decimal import Decimal

from django.urls import reverse
from django.utils import timezone

from administration.accounts.jobs import notify
from administration.accounts.managing import holders
from administration.accounts.models import User
from administration.indices.events import RebalanceAnnounced
from administration.indices.models import Index
from administration.ledger import blobs
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, append, writing
from administration.ledger.models import Event
from administration.ledger.visibility import family_subject
from administration.marketdata import loading
from administration.marketdata.events import SelectionTakenUp
from administration.marketdata.kinds.weights import WEIGHTS
from administration.marketdata.models import Load
from administration.publication.jobs import queue_issues
from administration.web.access import Power
from calculation.errors import IndexLedgerError
from calculation.mandate.rows import per_cent
from governance.approvals import voting
from governance.approvals.models import Proposal
from governance.selection import events
from governance.selection.checking import BreachError, Checked
from governance.selection.family import Family
from governance.selection.models import Submission

PARTY_APPROVAL, ACCEPTANCE = "approve a submission", "accept a submission"
CORRECTED_WEIGHTS = "Corrected weights"


def submit(family: Family, checked: Checked, act: Act) -> Submission:
    """Record one that has no breach, and put it to the party's own approvers."""
    rebalance, reading = checked.rebalance, checked.reading
    if checked.breaches:
        raise BreachError(checked.breaches)
    if rebalance.extraordinary or checked.corrects:
        act.require_reason()
    deadline = family.close_of(rebalance.selection_day)
    with writing():
        if act.key and (repeated := Event.objects.filter(idempotency_key=act.key).first()):
            if repeated.content.get("file") != blobs.digest(reading.content):
                raise ConflictError("The idempotency key was already used for a different request")
            return Submission.objects.get(position=repeated.position)
        same_day = Submission.objects.filter(family=family.id, selection_day=rebalance.selection_day)
        if (
            family.is_live
            and not checked.corrects
            and same_day.filter(status__in=(Submission.Status.ANNOUNCED, Submission.Status.EFFECTIVE)).exists()
        ):
            raise ConflictError(
                f"The selection of {rebalance.selection_day} is announced, so only a correction can replace it"
            )
        received = events.SubmissionReceived(
            family=family.id,
            selection_day=rebalance.selection_day,
            rebalance_day=rebalance.rebalance_day,
            extraordinary=rebalance.extraordinary,
            deadline=deadline.isoformat(),
            late=timezone.now() > deadline and not (checked.standing.is_first or checked.corrects),
            corrects=checked.corrects,
            file_name=reading.file,
            file=blobs.store(reading.content),
            rows=blobs.store(blobs.parquet_of(reading.table)),
            verdicts=checked.verdicts,
            pool=[each.instrument for each in checked.review.verdicts if each.in_pool]
            if checked.standing.pool is None
            else None,
        )
        undecided = list(same_day.filter(status__in=Submission.UNDECIDED))
        event = append(received, act, family_subject(family.id), rebalance.selection_day)
        submission, following = Submission.objects.get(position=event.position), replace(act, key=None)
        for earlier in undecided:
            set_aside(earlier, "superseded", Act(act.actor, f"Superseded by submission {event.position}"))
        put_to(Power.APPROVE_SELECTIONS, submission, _impact(family, checked), following)
        receipt = (
            f"We received {reading.file} at {event.recorded_at:%Y-%m-%d %H:%M:%S} UTC. Its SHA-256 is {received.file}."
        )
        notify(
            [User.named(act.actor)], f"Receipt: {submission}", receipt, address_of(submission), event, actor_too=True
        )
    return submission


def put_to(power: Power, submission: Submission, impact: dict[str, str], act: Act) -> Proposal:
    kind, verb = (ACCEPTANCE, "Accept") if power is Power.OPERATE else (PARTY_APPROVAL, "Approve")
    what = f"{'late ' * submission.late}{'extraordinary ' * submission.extraordinary}submission"
    what = "correcting submission" if submission.corrects else what
    content = {"submission": submission.position, "sha256": submission.file}
    content |= {"selection_day": str(submission.selection_day), "rebalance_day": str(submission.rebalance_day)}
    title = f"{verb} the {what} of {submission.family} for {submission.selection_day}"
    return voting.propose(
        kind, submission.family, str(submission.position), title, content, impact, power, act, [submission.submitter]
    )


def proposals_of(submission: Submission) -> list[Proposal]:
    return list(
        Proposal.objects.filter(kind__in=(PARTY_APPROVAL, ACCEPTANCE), about=str(submission.position)).order_by(
            "position"
        )
    )


def advance(submission: Submission, step: events.Step, act: Act) -> Event:
    advanced = events.SubmissionAdvanced(submission=submission.position, step=step)
    return append(advanced, act, family_subject(submission.family), submission.selection_day, submission.position)


def set_aside(submission: Submission, step: events.Step, act: Act) -> None:
    advance(submission, step, act)
    for proposal in proposals_of(submission):
        if proposal.is_open:
            voting.withdraw(proposal.position, act)


def take_back(position: int, act: Act) -> None:
    """Return an accepted one before its shares are fixed, as when one of its stocks has left the market since."""
    act.require_reason()
    with writing():
        submission = Submission.objects.get(position=position)
        if not may_be_taken_back(submission):
            raise ConflictError(f"{submission} is {submission.status}, so it cannot be taken back")
        taken_up = Event.objects.filter(type=SelectionTakenUp.type_name).values("position")
        days = {"first_date": submission.selection_day, "last_date": submission.selection_day}
        for load in Load.objects.filter(family=submission.family, position__in=taken_up, withdrawn_at=None, **days):
            loading.withdraw(load.position, replace(act, key=None))
        tell_party(submission, advance(submission, "returned", act), "returned")


def may_be_taken_back(submission: Submission) -> bool:
    family = Family.named(submission.family)
    is_fixed = family.is_live and family.last_date and family.last_date >= submission.selection_day
    return submission.status in Submission.IN_FORCE and not is_fixed


def tell_party(submission: Submission, event: Event, step: str) -> None:
    party = holders(Power.SUBMIT, submission.family)
    notify(party, f"{submission} was {step}", f"It was {step}.", address_of(submission), event)


def announce(position: int, act: Act) -> None:
    """From here on, everybody who sees the index sees its coming composition."""
    with writing():
        submission = Submission.objects.get(position=position)
        if submission.status != Submission.Status.FIXED:
            raise ConflictError(f"Only a fixed submission can be announced, and this one is {submission.status}")
        advance(submission, "announced", act)
        announced = RebalanceAnnounced(family=submission.family, selection_day=submission.selection_day)
        append(announced, replace(act, key=None), family_subject(submission.family), submission.rebalance_day, position)
        running = Index.objects.filter(family=submission.family, stage__in=Index.RUNNING)
        queue_issues(running.values_list("id", flat=True), position)


def send_message(submission: Submission, text: str, act: Act) -> Event:
    if not text.strip():
        raise IndexLedgerError("The message is empty")
    with writing():
        sent = events.MessageSent(submission=submission.position, text=text)
        event = append(sent, act, family_subject(submission.family), cause=submission.position)
        readers = holders(Power.CORRESPOND, submission.family)
        notify(readers, f"A message about {submission}", f"{act.actor} wrote to you.", address_of(submission), event)
    return event


def address_of(submission: Submission) -> str:
    return reverse("submission", args=[submission.position])


def _impact(family: Family, checked: Checked) -> dict[str, str]:
    """Compare the weights with the last targets or, for a correction, with those that it replaces."""
    verdicts, targets, day = checked.review.verdicts, checked.standing.targets, checked.rebalance.selection_day
    if checked.corrects:
        replaced = family.market(day, day).loads.last_snapshot(WEIGHTS, family.id, day).to_pylist()
        targets = {row["instrument"]: row["weight"] for row in replaced if row["weight"]}
    weights = {each.instrument: each.weight for each in verdicts if each.weight}
    pairs = {name: (Decimal(str(targets.get(name, 0))), weights.get(name, Decimal())) for name in {*weights, *targets}}
    changes = (abs(new - old) for old, new in pairs.values())
    moves = (
        f"{name} from {per_cent(old)} to {per_cent(new)}" for name, (old, new) in sorted(pairs.items()) if old != new
    )
    return ({CORRECTED_WEIGHTS: ", ".join(moves)} if checked.corrects else {}) | {
        "Additions": ", ".join(sorted(weights.keys() - targets.keys())),
        "Deletions": ", ".join(sorted(targets.keys() - weights.keys())),
        "Exceptions": ", ".join(each.instrument for each in verdicts if each.exception),
        "Cash": per_cent(checked.review.cash),
        "Change in target weights": per_cent(sum(changes, Decimal())),
    }
