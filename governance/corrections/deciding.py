"""Proposing and carrying out the decision on a correction."""

from collections.abc import Mapping
from typing import Any

from django import forms

from administration.indices.jobs import queue_calculations
from administration.indices.models import Index
from administration.indices.queries.dependants import running_indices, with_dependants
from administration.indices.runs.engine_upgrade import first_difference
from administration.indices.runs.restating import restate
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, head_position
from administration.publication.reviews import notice_that_levels_stand
from calculation.engine import ENGINE_VERSION
from governance.approvals.models import Proposal
from governance.cases import handling
from governance.cases.kinds import CaseDecision
from governance.cases.models import Case
from governance.cases.steps import CaseStep, IndexStep, long_text
from governance.corrections import reviewing
from governance.corrections.case_display import CorrectionCase
from governance.corrections.impact import DECISIONS, Affected, affected, cause_positions, require_possible
from governance.corrections.notices import notice_decision
from governance.corrections.reviewing import CORRECTION, RESTATED

_OUTCOMES = {"restate": RESTATED, "forward": "Corrected from now on", "reject": "Rejected"}


class OpenCorrection(IndexStep):
    name, title = "open-correction", "Open a correction case"
    introduction = "For a suspected error. Once the right data is loaded, this case shows its impact."
    reason = long_text("What is wrong")

    def perform(self, data: dict[str, Any], act: Act) -> str:
        if case := handling.unclosed(CORRECTION).filter(indices__contains=[self.target.id]).first():
            raise ConflictError(f"{case} is open already")
        case = handling.open_case(CORRECTION, f"Correction of {self.target.id}", [self.target.id], {}, act)
        reviewing.review_later(self.target.id)
        return handling.address_of(case)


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
    decision = forms.ChoiceField(choices=list(DECISIONS.items()))
    reason = long_text("The error", "As the notice will describe it.")

    @classmethod
    def applies(cls, target: Case) -> bool:
        return (
            super().applies(target)
            and bool(target.content.get("impact"))
            and not handling.proposals_of(target).filter(status="open")
        )

    def perform(self, data: dict[str, Any], act: Act) -> str:
        case, decision = self.target, data["decision"]
        if [each.index.id for each in _plan_of(case, head_position())] != case.indices:
            reviewing.review_now(case.indices)
            case.refresh_from_db()
        if not case.is_undecided or (impact := reviewing.impact_in(case)) is None:
            raise ConflictError("Further data has arrived; review the new impact when the case shows it")
        require_possible(decision, _plan_of(case, head_position()))
        content = {"decision": decision, "causes": case.content["causes"], "indices": case.indices}
        power, title = reviewing.decider(case, impact, decision), f"{DECISIONS[decision]}: {', '.join(case.indices)}"
        handling.propose(case, Correction.kind, title, content, reviewing.summary_of(impact), power, act)
        return self.back


class Correction(CaseDecision):
    kind = "decide a correction"

    def content_facts(self, proposal: Proposal) -> Mapping[str, Any]:
        holds = CorrectionCase().holds(self.case(proposal)) if proposal.content["decision"] == "restate" else []
        waits = {"It cannot be approved yet": " ".join(each.text for each in holds)} if holds else {}
        return {**super().content_facts(proposal), **waits}

    def take_effect(self, proposal: Proposal, act: Act) -> None:
        case, decision, position = self.case(proposal), proposal.content["decision"], head_position()
        plan = _plan_of(case, position)
        reviewed = proposal.content["causes"], proposal.content["indices"]
        if (cause_positions(plan), [each.index.id for each in plan]) != reviewed:
            raise ConflictError("Further data has arrived; review the new impact when the case shows it")
        if any(each.index.history_engine_version < ENGINE_VERSION and first_difference(each.index) for each in plan):
            raise ConflictError("The engine was upgraded since; review the new impact when the case shows it")
        require_possible(decision, plan)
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
                restate(each.index.id, each.first, by, case.position, decision == "restate", each.through)
        if decision == "reject":
            notice_that_levels_stand([each.index for each in plan], by, case.position)
        reviewing.settle([each.index for each in plan], position, by, case.position)
        if decision != "restate":
            handling.record_judgement(case, f"{_OUTCOMES[decision]}, with no restatement", act)
        if decision != "reject":
            notice_decision(case, plan, impact, proposal, position, by)
        drafts = Index.objects.filter(stage=Index.Stage.DRAFT, underlyings__overlap=case.indices).exclude(last_run=None)
        queue_calculations(list(drafts.values_list("id", flat=True)), act.actor, cause=case.position)
        handling.close(case, _OUTCOMES[decision], act)


def _plan_of(case: Case, position: int) -> list[Affected]:
    running = running_indices()
    return affected([running[name] for name in with_dependants(case.indices, running)], position)
