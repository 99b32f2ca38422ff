"""The standing approval under which a live index's closes go out by themselves."""

from typing import Any

from django import forms
from django.urls import reverse

from administration.closing.models import StandingApproval
from administration.closing.signing import set_standing_approval
from administration.indices.models import Index
from administration.ledger.log import Act
from administration.web.access import Power
from governance.approvals import voting
from governance.approvals.acts import GovernedAct
from governance.approvals.models import Proposal
from governance.cases.steps import IndexStep


def _has_standing_approval(index: Index) -> bool:
    return StandingApproval.objects.filter(index=index.id).exists()


class GiveStandingApproval(IndexStep):
    name, title = "standing-approval", "Give a standing approval"
    introduction = "Once a second person approves, each close about which nothing is in doubt goes out by itself."
    whole_family = forms.BooleanField(label="For every live index of its family", required=False)

    @classmethod
    def applies(cls, target: Index) -> bool:
        return super().applies(target) and not _has_standing_approval(target)

    def perform(self, data: dict[str, Any], act: Act) -> str:
        index, family = self.target, Index.objects.filter(family=self.target.family, stage__in=Index.RUNNING)
        names = sorted(family.values_list("id", flat=True)) if data["whole_family"] else [index.id]
        title = f"A standing approval for {index.name}{f' and {len(names) - 1} more' if names[1:] else ''}"
        impact = {"Effect": "Closes with no open finding are published with no person's sign-off"}
        proposal = voting.propose(
            Standing.kind, index.family, index.id, title, {"indices": names}, impact, Power.OPERATE, act
        )
        return reverse("proposal", args=[proposal.position])


class Standing(GovernedAct):
    kind = "give a standing approval"

    def take_effect(self, proposal: Proposal, act: Act) -> None:
        for name in proposal.content["indices"]:
            set_standing_approval(name, True, Act(act.actor, proposal.reason), proposal.position)


class EndStandingApproval(IndexStep):
    name, title = "end-standing-approval", "End the standing approval"
    introduction = "From now on, each close waits for a person's sign-off."

    @classmethod
    def applies(cls, target: Index) -> bool:
        return super().applies(target) and _has_standing_approval(target)

    def perform(self, data: dict[str, Any], act: Act) -> str:
        set_standing_approval(self.target.id, False, act)
        return self.back
