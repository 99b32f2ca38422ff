"""A step is one form that does one thing. The same class serves its page and its API route."""

from types import SimpleNamespace
from typing import Any, ClassVar, TypeVar, cast

from django import forms
from django.shortcuts import get_object_or_404
from django.urls import reverse

from administration.accounts.independence import why_not_second
from administration.accounts.models import User
from administration.indices.models import Index
from administration.indices.visibility import visible_indices
from administration.ledger.errors import ConflictError, NotFoundError
from administration.ledger.log import Act, writing
from administration.ledger.models import Event
from administration.ledger.requests import act_of
from administration.web.access import ForbiddenError, Power, reach_of
from administration.web.pages import Form
from calculation.errors import IndexLedgerError
from governance.cases import handling
from governance.cases.kinds import KINDS
from governance.cases.models import Case
from governance.cases.reading import visible_cases


def long_text(label: str | None = None, help_text: str = "") -> forms.CharField:
    return forms.CharField(label=label, help_text=help_text, max_length=20_000, widget=forms.Textarea({"rows": 4}))


class Step(Form):
    name: ClassVar[str]
    title: ClassVar[str]
    introduction: ClassVar[str] = ""
    power: ClassVar[Power] = Power.OPERATE

    reason = long_text(help_text="For the record.")

    def __init__(self, *arguments: Any, target: Any, request: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.target, self.request = target, request
        self.fields["reason"] = self.fields.pop("reason")
        self.prepare()

    def prepare(self) -> None:
        """Set the choices and initial values."""

    def offer(self, field: str, choices: list[tuple[Any, str]]) -> None:
        cast(forms.ChoiceField, self.fields[field]).choices = choices

    @classmethod
    def applies(cls, target: Any) -> bool:
        return True

    @classmethod
    def is_open_to(cls, request: Any, target: Any) -> bool:
        if cls.power is Power.ACCOUNT:
            return True
        reach = reach_of(request, cls.power)
        families = target.families if isinstance(target, Case) else [target.family] if target else []
        return bool(reach) and all(map(reach.includes, families))

    def ahead(self, data: dict[str, Any]) -> dict[str, Any]:
        """Whatever takes long, before the lock is taken. It is added to `data`."""
        return {}

    def perform(self, data: dict[str, Any], act: Act) -> str:
        """Under the lock. Returns the address of the page that shows the result."""
        raise NotImplementedError

    def take(self) -> str:
        data = self.cleaned_data | self.ahead(self.cleaned_data)
        act = act_of(self.request, data["reason"])
        with writing():
            if act.key and Event.objects.filter(idempotency_key=act.key).exists():
                raise ConflictError("The idempotency key was used already, so nothing was done again")
            if self.target:
                self.target.refresh_from_db()
            _require_applicable(type(self), self.target)
            return self.perform(data, act)


class IndexStep(Step):
    target: Index

    @classmethod
    def applies(cls, target: Index) -> bool:
        return target.stage in Index.RUNNING

    @property
    def back(self) -> str:
        return reverse("oversight", args=[self.target.id])


class CaseStep(Step):
    target: Case
    kinds: ClassVar[tuple[str, ...]]

    @classmethod
    def applies(cls, target: Case) -> bool:
        return target.kind in cls.kinds and target.is_undecided

    @property
    def back(self) -> str:
        return handling.address_of(self.target)


STEPS: dict[str, type[Step]] = {}
S = TypeVar("S", bound=type[Step])


def step(step_class: S) -> S:
    STEPS[step_class.name] = step_class
    return step_class


def steps_for(request: Any, target: Case | Index | None) -> list[type[Step]]:
    fitting = (each for each in STEPS.values() if _fits(each, target))
    return [each for each in fitting if each.applies(target) and each.is_open_to(request, target)]


def links_to_steps(request: Any, target: Case | Index | None) -> list[tuple[str, str]]:
    route, named = ("step", []) if target is None else (f"{type(target).__name__.lower()}-step", [target.pk])
    return [(each.title, reverse(route, args=[*named, each.name])) for each in steps_for(request, target)]


def chosen(request: Any, name: str, position: int | None = None, index_id: str | None = None) -> tuple[type[Step], Any]:
    """The step and its target, if the request may take it."""
    target: Case | Index | None = None
    if position is not None:
        target = get_object_or_404(visible_cases(request), position=position)
    elif index_id is not None:
        target = get_object_or_404(visible_indices(request), id=index_id)
    if (found := STEPS.get(name)) is None or not _fits(found, target):
        raise NotFoundError(f"There is no step {name} here")
    if not found.is_open_to(request, target):
        raise ForbiddenError(f"This step is not open to you: it needs the power to {found.power}")
    _require_applicable(found, target)
    return found, target


def take_as(account: str, name: str, target: Case | Index | None = None, /, **data: Any) -> str:
    """For a program that acts for an account, under the same rules as its pages."""
    request = SimpleNamespace(user=User.named(account), headers={})
    which: dict[str, Any] = {"position" if isinstance(target, Case) else "index_id": target.pk} if target else {}
    found, target = chosen(request, name, **which)
    if not (form := found(data, data, target=target, request=request)).is_valid():
        raise IndexLedgerError(form.errors.as_text())
    return form.take()


def _fits(each: type[Step], target: Case | Index | None) -> bool:
    on = Case if issubclass(each, CaseStep) else Index if issubclass(each, IndexStep) else type(None)
    return isinstance(target, on)


def _require_applicable(each: type[Step], target: Case | Index | None) -> None:
    if not each.applies(target):
        raise ConflictError(f"“{each.title}” does not apply to {target} as it stands")


class Remark(CaseStep):
    name, title, power = "remark", "Add a remark", Power.FOLLOW_CASES
    reason = long_text("Remark")

    @classmethod
    def applies(cls, target: Case) -> bool:
        return True

    def perform(self, data: dict[str, Any], act: Act) -> str:
        handling.note(self.target, "remark", act)
        return self.back


class SignOff(CaseStep):
    name, title, power = "sign-off", "Sign off", Power.OVERSEE
    reason = long_text("Comments", "On whether the record is complete, and the procedure was followed.")

    @classmethod
    def applies(cls, target: Case) -> bool:
        is_due = KINDS[target.kind].needs_sign_off and target.status == Case.Status.CLOSED
        return is_due and not target.notes.filter(kind="sign-off").exists()

    def perform(self, data: dict[str, Any], act: Act) -> str:
        actors = set(handling.story_of(self.target).exclude(type="case.noted").values_list("actor", flat=True))
        if act.actor in actors:
            raise ForbiddenError("You had a hand in this case, so somebody else must sign it off")
        for cause in filter(None, (why_not_second(act.actor, each) for each in sorted(actors))):
            raise ForbiddenError(cause)
        handling.note(self.target, "sign-off", act)
        return self.back
