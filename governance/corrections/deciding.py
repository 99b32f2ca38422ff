"""Proposing and carrying out the decision on a correction."""

from typing import Any

from django import forms

from administration.indices.jobs import queue_calculations
from administration.indices.models import Index
from administration.indices.queries.dependants import running_indices, with_dependants
from administration.indices.runs.engine_upgrade import first_difference
from administration.indices.runs.restating import restate
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, head_position
from administration.publication.notices import give_notice
from calculation.engine import ENGINE_VERSION
from governance.approvals.models import Proposal
from governance.cases import handling
from governance.cases.kinds import CaseDecision
from governance.cases.models import Case
from governance.cases.steps import CaseStep, IndexStep, long_text
from governance.corrections import reviewing
from governance.corrections.impact import Affected, Impact, affected, cause_positions
from governance.corrections.reviewing import CORRECTION, RESTATED

_DECISIONS = {"restate": "Restate the levels", "forward": "Correct from now on", "reject": "Reject the change"}
_OUTCOMES = {"restate": RESTATED, "forward": "Corrected from now on", "reject": "Rejected"}


class OpenCorrection(IndexStep):
    name, title = "open-correction", "Open a correction case"
    introduction = "For a suspected error. Once the right data is loaded, this case shows its impact."
    reason = long_text("What is wrong")

    def perform(self, data: dict[str, Any], act: Act) -> str:
        if case := handling.unclosed(CORRECTION).filter(indices__contains=[self.target.id]).first():
            raise ConflictError(f"{case} is open already")
        return handling.address_of(
            handling.open_case(CORRECTION, f"Correction of {self.target.id}", [self.target.id], {}, act)
        )


class DismissCorrection(CaseStep):
    name, title, kinds = "dismiss", "Close it, as nothing was wrong", (CORRECTION,)

    @classmethod
    def applies(cls, target: Case) -> bool:
        return super().applies(target) and not target.content.get("causes")

    def perform(self, data: dict[str, Any], act: Act) -> str:
        handling.close(self.target, "Nothing was wrong", act)
        return self.back


class ProposeDecision(CaseStep):
    name, title, kinds = "decide", "Propose a decision", (CORRECTION,)
    introduction = (
        "Restating publishes new versions. Correcting from now on leaves history alone, and goes on from the holdings "
        "that the right data gives; an index on top only follows that step. Rejecting goes on from what was published. "
        "The last two need the committee."
    )
    decision = forms.ChoiceField(choices=list(_DECISIONS.items()))
    reason = long_text("The error", "As the notice will describe it.")

    @classmethod
    def applies(cls, target: Case) -> bool:
        return (
            super().applies(target)
            and bool(target.content.get("impact"))
            and not handling.proposals_of(target).filter(status="open")
        )

    def perform(self, data: dict[str, Any], act: Act) -> str:
        case, decision, impact = self.target, data["decision"], reviewing.impact_in(self.target)
        assert impact is not None
        content = {"decision": decision, "causes": case.content["causes"], "indices": case.indices}
        power, title = reviewing.decider(case, impact, decision), f"{_DECISIONS[decision]}: {', '.join(case.indices)}"
        handling.propose(case, Correction.kind, title, content, reviewing.summary_of(impact), power, act)
        return self.back


class Correction(CaseDecision):
    kind = "decide a correction"

    def take_effect(self, proposal: Proposal, act: Act) -> None:
        case, decision, position = self.case(proposal), proposal.content["decision"], head_position()
        running = running_indices()
        plan = affected([running[name] for name in with_dependants(case.indices, running)], position)
        reviewed = proposal.content["causes"], proposal.content["indices"]
        if (cause_positions(plan), [each.index.id for each in plan]) != reviewed:
            raise ConflictError("Further data has arrived; review the new impact when the case shows it")
        if any(each.index.history_engine_version < ENGINE_VERSION and first_difference(each.index) for each in plan):
            raise ConflictError("The engine was upgraded since; review the new impact when the case shows it")
        impact = reviewing.impact_in(case)
        if impact is None or case.content["basis"] != reviewing.basis_of(plan):
            reviewing.record_impact(case, plan, impact := reviewing.assessed(plan, position))
            if reviewing.decider(case, impact, decision) != proposal.power:
                raise ConflictError("With the latest close, the difference is for the committee to decide")
        by = Act(act.actor, f"Case {case.position}: {proposal.reason}")
        for each in plan:
            if decision == "forward" and each.index.last_run and each.index.last_run.ended:
                raise ConflictError(f"{each.index.id} cannot go on from a published level of zero; restate it instead")
            if decision == "restate" or (decision == "forward" and each.causes):
                restate(each.index.id, each.first, by, case.position, publishes=decision == "restate")
        reviewing.settle([each.index for each in plan], position, by, case.position)
        if decision != "restate":
            handling.record_judgement(case, f"{_OUTCOMES[decision]}, with no restatement", act)
        if decision != "reject":
            _give_notice(case, plan, impact, proposal, by)
        drafts = Index.objects.filter(stage=Index.Stage.DRAFT, underlyings__overlap=case.indices).exclude(last_run=None)
        queue_calculations(list(drafts.values_list("id", flat=True)), act.actor, cause=case.position)
        handling.close(case, _OUTCOMES[decision], act)


def _give_notice(case: Case, plan: list[Affected], impact: Impact, proposal: Proposal, act: Act) -> None:
    is_restated = proposal.content["decision"] == "restate"
    periods = [f"{each.index}: {each}." for each in impact.indices]
    effect = "The restated period:" if is_restated else "The published levels stand. They differ from the right ones:"
    paragraphs = [f"The error: {proposal.reason}", f"The policy: {reviewing.route(case, impact)[1]}"]
    paragraphs.append("\n".join([effect, *periods]))
    if not is_restated:
        paragraphs.append("\n".join(f"{each.index.id}: {_way_on(each, plan)}." for each in plan))
    give_notice(
        "restatement" if is_restated else "correction", [each.index for each in plan], paragraphs, act, case.position
    )


def _way_on(affected: Affected, plan: list[Affected]) -> str:
    if {each.index.id for each in plan}.isdisjoint(affected.index.underlyings):
        return "its next close is what a restatement would give"
    return "it follows the published levels of its underlying, step included, so it may stay off a restatement's path"
