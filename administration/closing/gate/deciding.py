"""The one function that stands before every live level."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import permutations

from administration.accounts.independence import why_not_second
from administration.closing.events import CloseSignedOff
from administration.closing.gate import doubts, four_eyes, reconciliation, timing, undecided
from administration.closing.gate.candidate import Candidate, Outcome, Result
from administration.indices.events import GateRecord
from administration.ledger.models import Event

Check = Callable[[Candidate], Iterable[Result]]

# In order. The first that waits or holds ends the review, since the rest would judge incomplete data.
CHECKS: list[Check] = [
    timing.time_of_day,
    timing.inputs,
    doubts.findings,
    reconciliation.reconciliation,
    undecided.repeated_actions,
    undecided.undecided_changes,
    four_eyes.four_eyes,
    doubts.remarks,
    doubts.tolerances,
]
# The others ask for people who are shown the level, and a restatement's proposer and voters were shown every one.
CHECKS_OF_A_RESTATEMENT: list[Check] = [timing.time_of_day, doubts.findings, reconciliation.reconciliation]


@dataclass(frozen=True)
class Verdict:
    candidate: Candidate
    results: list[Result]
    unreleased: list[Result]
    sign_offs: list[Event]  # of this very result

    @property
    def passes(self) -> bool:
        candidate = self.candidate
        return not self.unreleased and bool(self.sign_offs or candidate.caller or candidate.close.standing_approval)

    @property
    def stop(self) -> Result | None:
        """The result that no signature can release, if there is one."""
        return next((each for each in self.unreleased if each.outcome in (Outcome.WAITING, Outcome.HELD)), None)

    @property
    def record(self) -> GateRecord:
        signers = list(dict.fromkeys(each.actor for each in self.sign_offs)) or [self.candidate.caller]
        checks = [each.recorded for each in self.results]
        return GateRecord(day=self.candidate.day, checks=checks, signers=list(filter(None, signers)))

    @property
    def why_it_waits(self) -> str:
        """The causes, and who can release the level where more than one ordinary sign-off is needed."""
        if self.stop:
            return self.stop.detail
        if not self.unreleased:
            return "Nothing is in doubt, but it has no standing approval."
        text = " ".join(each.detail for each in self.unreleased)
        second = [each for each in self.unreleased if each.outcome is Outcome.SECOND_PERSON]
        if not second or self.candidate.pending.is_restatement or not self.candidate.definition.policies.four_eyes:
            return text
        if all(each.made_by for each in second):
            others = " or ".join(sorted({each.made_by for each in second}))
            return f"{text} A second person in operations, other than {others}, can release it."
        signed = f"; {self.sign_offs[0].actor} has signed" if self.sign_offs else ""
        return f"{text} Only two people in operations can release it{signed}."


def review(candidate: Candidate) -> Verdict:
    """Run the checks on one day's level, and see whether the people that they call for have signed it."""
    results, is_restatement = list[Result](), candidate.pending.is_restatement
    for check in CHECKS_OF_A_RESTATEMENT if is_restatement else CHECKS:
        results += check(candidate)
        if any(each.outcome in (Outcome.WAITING, Outcome.HELD) for each in results):
            break
    raised = [each for each in results if each.outcome is not Outcome.PASSED]
    needs_nobody = not raised and (candidate.close.standing_approval or candidate.caller)
    sign_offs = [] if needs_nobody or is_restatement else _sign_offs(candidate)
    four_eyes_apply = candidate.definition.policies.four_eyes
    unreleased = [each for each in raised if not _is_released(each, sign_offs, four_eyes_apply)]
    return Verdict(candidate, results, unreleased, sign_offs)


def _sign_offs(candidate: Candidate) -> list[Event]:
    signed = Event.objects.filter(
        subject=candidate.index.id, type=CloseSignedOff.type_name, effective_date=candidate.day
    )
    return [each for each in signed.order_by("position") if each.content["state"] == candidate.result.state.digest]


def _is_released(result: Result, sign_offs: list[Event], four_eyes_apply: bool) -> bool:
    """A signature counts only for a doubt that its signer was shown, word for word."""
    shown = [each.actor for each in sign_offs if result.detail in each.content.get("shown", ())]
    if result.outcome is Outcome.SIGN_OFF or (result.outcome is Outcome.SECOND_PERSON and not four_eyes_apply):
        return bool(shown)
    pairs = [(each, result.made_by) for each in shown] if result.made_by else permutations(shown, 2)
    return result.outcome is Outcome.SECOND_PERSON and any(not why_not_second(*pair) for pair in pairs)
