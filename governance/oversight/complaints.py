"""Complaints, and confidential reports of suspected manipulation."""

from typing import Any

from django import forms
from django.db.models import Q
from django.urls import reverse

from administration.accounts.jobs import notify
from administration.accounts.managing import holders
from administration.accounts.models import User
from administration.indices.models import Run
from administration.indices.visibility import visible_indices
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act
from administration.ledger.models import Event
from administration.ledger.visibility import family_subject
from administration.web.access import Power
from administration.web.documents import Section
from governance.cases import handling
from governance.cases.kinds import CaseKind
from governance.cases.models import Case
from governance.cases.steps import CaseStep, Step, long_text

COMPLAINT, REPORT = "complaint", "report"


class Complain(Step):
    name, title, power = "complain", "Make a complaint", Power.ACCOUNT
    kind = COMPLAINT
    about = forms.CharField(max_length=200)
    index = forms.ChoiceField(required=False)
    complainant = forms.CharField(
        required=False, max_length=200, help_text="If you record it for somebody else: who, and how to reach them."
    )
    reason = long_text("What happened")

    def prepare(self) -> None:
        self.offer(
            "index", [("", "None in particular"), *visible_indices(self.request).order_by("id").values_list("id", "id")]
        )

    def perform(self, data: dict[str, Any], act: Act) -> str:
        content, indices = (
            {"complainant": data.get("complainant") or act.actor},
            [data["index"]] if data["index"] else [],
        )
        case = handling.open_case(self.kind, data["about"], indices, content, act)
        return handling.address_of(case) if self.kind == COMPLAINT else reverse("cases")


class Report(Complain):
    name, title, kind = "report", "Report suspected manipulation", REPORT
    introduction = "Only compliance can read it, or see that you sent it."

    def prepare(self) -> None:
        super().prepare()
        del self.fields["complainant"]


def involved_in(case: Case) -> set[str]:
    """Whoever had acted on its index, its family or its inputs before it was opened."""
    inputs = {
        each for used in Run.objects.filter(index__in=case.indices).values_list("inputs", flat=True) for each in used
    }
    subjects = [*case.indices, *(family_subject(family) for family in case.families if family)]
    decisions = [
        each
        for other in Case.objects.filter(indices__overlap=case.indices, kind__in=["correction", "disruption"])
        for each in handling.story_of(other).values_list("position", flat=True)
    ]
    acts = Event.objects.filter(
        Q(subject__in=subjects) | Q(position__in=[*inputs, *decisions]), position__lt=case.position
    )
    overseeing = [
        "case.noted",
        "case.opened",
        "case.updated",
        "oversight.recorded",
        "committee.formed",
        "conflict.ended",
    ]
    return {case.opened_by, *acts.exclude(type__in=overseeing).values_list("actor", flat=True).distinct()}


class Assign(CaseStep):
    name, title, kinds, power = "assign", "Name an investigator", (COMPLAINT, REPORT), Power.OVERSEE
    introduction = "Only those who had no hand in the index or its inputs are offered."
    investigator = forms.ChoiceField()

    def prepare(self) -> None:
        case, involved = self.target, involved_in(self.target)
        able = holders(Power.OVERSEE, "") if case.kind == REPORT else holders(Power.FOLLOW_CASES, case.family)
        self.offer("investigator", [(user.username, user.username) for user in able if user.username not in involved])

    def perform(self, data: dict[str, Any], act: Act) -> str:
        case, name = self.target, data["investigator"]
        event = handling.update(case, f"{name} investigates", act, {"investigator": name})
        if case.kind == COMPLAINT:
            notify([User.named(name)], f"To investigate: {case}", "You are its investigator.", self.back, event)
        return self.back


class Conclude(CaseStep):
    name, title, kinds, power = "conclude", "Conclude the investigation", (COMPLAINT, REPORT), Power.FOLLOW_CASES
    outcome = forms.ChoiceField(choices=[(each, each) for each in ("Upheld", "Partly upheld", "Not upheld")])
    told = forms.CharField(
        label="How the complainant was told",
        required=False,
        max_length=500,
        help_text="Needed if they have no account here.",
    )
    reason = long_text("Findings", "A complainant reads these.")

    @classmethod
    def is_open_to(cls, request: Any, target: Case) -> bool:
        return super().is_open_to(request, target) and target.content.get("investigator") == request.user.get_username()

    def perform(self, data: dict[str, Any], act: Act) -> str:
        case = self.target
        if case.content["complainant"] != case.opened_by and not data["told"]:
            raise ConflictError(f"Say how {case.content['complainant']} was told the outcome")
        event = handling.close(case, data["outcome"], act, {"findings": act.reason, "told": data["told"]})
        if case.kind == COMPLAINT:
            notify(
                User.objects.filter(username=case.opened_by),
                f"The outcome of your complaint: {case.title}",
                f"{data['outcome']}.",
                self.back,
                event,
            )
        return self.back


class ComplaintCase(CaseKind):
    name = COMPLAINT

    def sections(self, case: Case) -> list[Section]:
        row = [case.content.get(key) for key in ("complainant", "investigator", "told")]
        return [
            Section(
                "The investigation",
                case.content.get("findings", ""),
                ["From", "Investigator", "Outcome told by"],
                [row],
            )
        ]


class ReportCase(ComplaintCase):
    name, is_confidential = REPORT, True
