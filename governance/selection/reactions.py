"""What the two approvals of a submission do, and how it follows the index's runs."""

from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.dispatch import receiver

from administration.accounts.jobs import notify
from administration.accounts.managing import holders
from administration.indices.jobs import data_checked
from administration.indices.runs.publishing import Published, runs_published
from administration.ingestion import intake
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, append, writing
from administration.ledger.models import Event
from administration.ledger.visibility import family_subject
from administration.marketdata.admission import Delivery
from administration.marketdata.entries import typed
from administration.marketdata.events import DiscretionUsed, SelectionTakenUp
from administration.marketdata.kinds.rebalances import REBALANCES
from administration.marketdata.kinds.weights import WEIGHTS
from administration.web.access import Power
from calculation.mandate.rows import Breach
from governance.approvals import voting
from governance.approvals.acts import GovernedAct
from governance.approvals.models import Proposal
from governance.selection import correcting, submitting
from governance.selection.checking import BreachError, later_breaches, require_no_overlap
from governance.selection.events import SubmissionAdvanced
from governance.selection.family import Family
from governance.selection.models import Submission

CLERK = "system:selections"
_INVALID = "No longer valid"


class _AboutASubmission(GovernedAct):
    seen_with = Power.FOLLOW_SELECTIONS

    @staticmethod
    def submission(proposal: Proposal) -> Submission:
        return Submission.objects.get(position=proposal.content["submission"])

    def address(self, proposal: Proposal) -> str:
        return submitting.address_of(self.submission(proposal))

    def lapse(self, proposal: Proposal, act: Act) -> None:
        if (submission := self.submission(proposal)).status in Submission.UNDECIDED:
            submitting.tell_party(submission, submitting.advance(submission, "returned", act), "returned")


class PartyApproval(_AboutASubmission):
    kind = submitting.PARTY_APPROVAL

    def take_effect(self, proposal: Proposal, act: Act) -> None:
        if breaches := later_breaches(submission := self.submission(proposal)):
            raise BreachError(breaches)
        submitting.advance(submission, "approved", act)
        submitting.put_to(Power.OPERATE, submission, _with_breaches(proposal, []), act)


class Acceptance(_AboutASubmission):
    kind = submitting.ACCEPTANCE
    verdicts = ("Accept", "Return")

    def take_effect(self, proposal: Proposal, act: Act) -> None:
        submission = self.submission(proposal)
        family, day = Family.named(submission.family), submission.selection_day
        _require_still_possible(family, submission)
        for earlier in Submission.objects.filter(family=family.id, selection_day=day, status__in=Submission.IN_FORCE):
            submitting.advance(earlier, "superseded", act)
        following = Submission.objects.filter(family=family.id, selection_day__gt=day, status__in=Submission.IN_FORCE)
        for later in filter(submitting.may_be_taken_back, following) if submission.corrects else following:
            submitting.take_back(later.position, Act(act.actor, f"Submission {submission.position} comes before it"))
        event = submitting.advance(submission, "accepted", act)

        title, rows = f"Accepted submission {submission.position}", [each | {"date": day} for each in submission.held]
        readings = [typed(WEIGHTS, rows, title)]
        adds_a_rebalance = submission.extraordinary and not submission.corrects
        if adds_a_rebalance:
            readings.insert(0, typed(REBALANCES, [{"date": day, "rebalance_date": submission.rebalance_day}], title))
        # A case shows the load as its cause, and its voters cannot open the submission.
        why = f"{submission.reason}: {dict(proposal.impact).get(submitting.CORRECTED_WEIGHTS) or 'no weight differs'}"
        by = Act(act.actor, why) if submission.corrects else act
        loaded, _ = intake.load(Delivery(readings, family.id, again=True, event=SelectionTakenUp), by, calculate=True)
        if submission.corrects:
            takes_effect = _takes_effect(family, submission)
            correcting.put_under_review(family, submission, takes_effect, loaded[-1].load.position, Act(CLERK))

        judgements = [
            (
                f"Exception for {each['instrument']} on the ground of {each['exception'][0]}",
                Act(proposal.proposer, each["exception"][1]),
            )
            for each in submission.verdicts
            if each["exception"]
        ]
        judgements += [("Accepted a submission that came after its deadline", act)] * submission.late
        judgements += [("An extraordinary rebalance", Act(submission.submitter, submission.reason))] * adds_a_rebalance
        corrected = f"Corrected the weights of {day}", Act(submission.submitter, submission.reason)
        judgements += [corrected] * submission.corrects
        for description, by in judgements:
            append(DiscretionUsed(description=description), by, family_subject(family.id), day, submission.position)
        submitting.tell_party(submission, event, "accepted")


def _require_still_possible(family: Family, submission: Submission) -> None:
    if breaches := later_breaches(submission):
        raise BreachError(breaches)
    others = Submission.objects.filter(family=family.id, status__in=Submission.IN_FORCE).exclude(pk=submission.pk)
    if not submission.corrects:
        _require_in_time(family, submission, others)
    previous = others.filter(selection_day__lt=submission.selection_day).order_by("selection_day").last()
    steps = Event.objects.filter(type=SubmissionAdvanced.type_name, position__gt=submission.position)
    if previous and any(step.content["step"] == "accepted" for step in steps.filter(cause=previous.position)):
        raise ConflictError("It was checked against a composition that has been replaced since; return it")


def _require_in_time(family: Family, submission: Submission, others: QuerySet[Submission]) -> None:
    last_chance = submission.selection_day if submission.extraordinary else _takes_effect(family, submission)
    if family.is_live and family.last_date and family.last_date >= last_chance:
        raise ConflictError(f"The close of {last_chance} is published, so this submission can no longer take effect")
    if others.filter(selection_day=submission.selection_day, status=Submission.Status.ANNOUNCED).exists():
        raise ConflictError("An earlier submission for this day has been announced since")
    if submission.extraordinary:
        require_no_overlap(family, submission.selection_day, submission.rebalance_day)


def _takes_effect(family: Family, submission: Submission) -> date:
    """A closure may have postponed it."""
    day = submission.rebalance_day
    return (
        family.timetable(day, day).postponed(day, submission.extraordinary) if day > submission.selection_day else day
    )


@receiver(data_checked)
def follow_data(**_: Any) -> None:
    """Say on each open proposal whether later data has made its submission invalid. That asks its voters again."""
    for submission in Submission.objects.filter(status__in=Submission.UNDECIDED).order_by("position"):
        breaches = later_breaches(submission)
        with writing():
            for proposal in (each for each in submitting.proposals_of(submission) if each.is_open):
                if (impact := _with_breaches(proposal, breaches)) != dict(proposal.impact):
                    reason = "Later data made it invalid" if breaches else "It is valid again"
                    revised = voting.revise(proposal.position, proposal.content, impact, Act(CLERK, reason))
                    if breaches:
                        event = Event.objects.get(position=revised.version)
                        submitting.tell_party(submission, event, "made invalid by later data")


def _with_breaches(proposal: Proposal, breaches: list[Breach]) -> dict[str, str]:
    impact = {name: text for name, text in proposal.impact if name != _INVALID}
    return impact | ({_INVALID: "; ".join(map(str, breaches))} if breaches else {})


@receiver(runs_published)
def follow_runs(published: list[Published], **_: Any) -> None:
    families = {each.index_before.family for each in published}
    waiting = Submission.objects.filter(
        family__in=families, status__in=(*Submission.UNDECIDED, *Submission.IN_FORCE[:-1])
    )
    for submission in waiting.order_by("position"):
        found, act = Family.named(family := submission.family), Act(CLERK)
        runs = [index.last_run for index in found.governing]
        reached = min(run.last_day for run in runs if run) if all(runs) else None
        if reached is None or reached < submission.selection_day:
            continue
        has_passed = reached >= _takes_effect(found, submission)
        if submission.status in Submission.UNDECIDED:
            if has_passed and found.is_live and not submission.corrects:
                submitting.set_aside(submission, "lapsed", Act(CLERK, "Its Rebalance Day passed with no decision"))
            continue
        if submission.status == Submission.Status.ACCEPTED:
            if not all(run and run.known_at > submission.advanced_by for run in runs):
                continue
            if submission.corrects and not correcting.is_taken_up(found, submission, _takes_effect(found, submission)):
                continue
            fixed = submitting.advance(submission, "fixed", act)
            if not has_passed:
                text = "Its shares are fixed. Announce it before its Rebalance Day."
                notify(
                    holders(Power.OPERATE, family),
                    f"To announce: {submission}",
                    text,
                    submitting.address_of(submission),
                    fixed,
                )
        if has_passed:
            submitting.advance(submission, "effective", act)
