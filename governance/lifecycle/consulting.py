"""The consultation that comes before a material change or a termination."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils import timezone

from administration.ledger.errors import ConflictError
from administration.ledger.log import Act
from administration.publication.notices import give_notice
from administration.web.access import Power, reach_of
from governance.cases import handling
from governance.cases.models import Case, Note
from governance.cases.steps import CaseStep, long_text

CHANGE, TERMINATION = "methodology change", "termination"


def days_ahead(case: Case, policy: str) -> date:
    """By the longest period that any of its indices has."""
    return timezone.localdate() + timedelta(max(getattr(index.definition.policies, policy) for index in case.listed()))


def require_consulted(case: Case) -> None:
    if case.content["is_material"] and not case.is_public:
        raise ConflictError("It is material, so it needs a consultation first")
    if case.due and timezone.localdate() < case.due:
        raise ConflictError(f"The consultation runs until {case.due}")
    if count := _unanswered(case).count():
        raise ConflictError(f"{count} of the comments still have no answer")


def _unanswered(case: Case) -> QuerySet[Note]:
    answered = case.notes.filter(kind="answer").values("answers")
    return case.notes.filter(kind="comment").exclude(position__in=answered).order_by("position")


class Consult(CaseStep):
    name, title, kinds = "consult", "Open the consultation", (CHANGE, TERMINATION)
    introduction = "A notice goes out, and everybody who sees the index can read the proposal and comment on it."
    reason = long_text("What users are asked")

    @classmethod
    def applies(cls, target: Case) -> bool:
        return super().applies(target) and not target.is_public

    def perform(self, data: dict[str, Any], act: Act) -> str:
        case, until = self.target, days_ahead(self.target, "consultation_days")
        handling.update(case, "Opened the consultation", act, status="consulting", due=until)
        handling.withdraw_proposals(case, Act(act.actor, "It is put to consultation first"))
        where = f"Comments are taken until {until}, under Cases and consultations, on case {case.position}."
        give_notice(
            "consultation", case.listed(), [f"{case.title}. {case.reason}", act.reason, where], act, case.position
        )
        return self.back


class Comment(CaseStep):
    name, title, kinds, power = "comment", "Comment", (CHANGE, TERMINATION), Power.VIEW
    confidential = forms.BooleanField(label="Keep it and its answer from other users", required=False)
    reason = long_text("Comment")

    @classmethod
    def applies(cls, target: Case) -> bool:
        return super().applies(target) and target.due is not None and timezone.localdate() <= target.due

    @classmethod
    def is_open_to(cls, request: Any, target: Case) -> bool:
        return any(map(reach_of(request, cls.power).includes, target.families))

    def perform(self, data: dict[str, Any], act: Act) -> str:
        handling.note(self.target, "comment", act, confidential=data["confidential"])
        return self.back


class Answer(CaseStep):
    name, title, kinds = "answer", "Answer a comment", (CHANGE, TERMINATION)
    comment = forms.TypedChoiceField(coerce=int)
    reason = long_text("Answer")

    @classmethod
    def applies(cls, target: Case) -> bool:
        return super().applies(target) and _unanswered(target).exists()

    def prepare(self) -> None:
        self.offer("comment", [(each.position, str(each)) for each in _unanswered(self.target)])

    def perform(self, data: dict[str, Any], act: Act) -> str:
        handling.note(
            self.target, "answer", act, data["comment"], self.target.notes.get(position=data["comment"]).confidential
        )
        return self.back


class Drop(CaseStep):
    name, title, kinds = "drop", "Drop the proposal", (CHANGE, TERMINATION)

    def perform(self, data: dict[str, Any], act: Act) -> str:
        handling.close(self.target, "Dropped", act)
        if self.target.is_public:
            give_notice(
                "end of a consultation",
                self.target.listed(),
                [f"The proposal is dropped. {act.reason}"],
                act,
                self.target.position,
            )
        return self.back
