"""Stopping an index's closes for a while, and going on."""

from typing import Any

from django.urls import reverse

from administration.indices.events import StageChanged
from administration.indices.models import Index
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, append
from administration.publication.notices import give_notice, tell_dependants
from administration.web.access import Power
from governance.approvals import voting
from governance.approvals.acts import GovernedAct
from governance.approvals.models import Proposal
from governance.cases.events import ProcedureDeparted
from governance.cases.steps import IndexStep, long_text

_NOTICES = {
    "suspended": ("suspension", "Calculation is suspended: no level is published until it resumes."),
    "live": ("resumption", "Calculation resumes, and covers the days since the last close."),
}


class Suspend(IndexStep):
    name, title = "suspend", "Suspend"
    introduction = "Once a second person approves, no level is calculated for it, or for what stands on it."
    before, after = Index.Stage.LIVE, Index.Stage.SUSPENDED
    reason = long_text("Why", "Users read this in the notice.")

    @classmethod
    def applies(cls, target: Index) -> bool:
        return target.stage == cls.before

    def perform(self, data: dict[str, Any], act: Act) -> str:
        index, stages = self.target, {"from": self.before.value, "to": self.after.value}
        impact, title = {"Last close": str(index.last_date)}, f"{self.title} {index.name}"
        proposal = voting.propose(Suspension.kind, index.family, index.id, title, stages, impact, Power.OPERATE, act)
        return reverse("proposal", args=[proposal.position])


class Resume(Suspend):
    name, title = "resume", "Resume"
    introduction = "Once a second person approves, its next calculation covers the days since its last close."
    before, after = Index.Stage.SUSPENDED, Index.Stage.LIVE


class Suspension(GovernedAct):
    kind = "suspend or resume"

    def take_effect(self, proposal: Proposal, act: Act) -> None:
        index, stage, by = Index.named(proposal.about), proposal.content["to"], Act(act.actor, proposal.reason)
        if index.stage != proposal.content["from"]:
            raise ConflictError(f"{index.id} is {index.stage} by now")
        event = append(StageChanged(index=index.id, stage=stage), by, index.id, cause=proposal.position)
        if stage == Index.Stage.SUSPENDED:
            append(ProcedureDeparted(description=f"Suspended {index.id}"), by, index.id, cause=event.position)
        kind, effect = _NOTICES[stage]
        last_close = f"Its last close is that of {index.last_date}."
        give_notice(kind, [index], [effect, f"The reason: {proposal.reason}", last_close], act, event.position)
        tell_dependants(kind, [index], f"This concerns an index that it stands on. {effect}", act, event.position)
