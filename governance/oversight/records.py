"""Minutes, yearly reviews, outsourcing mandates and benchmark statements."""

from datetime import date, timedelta
from typing import Any

import django_filters
from django import forms
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from administration.indices.models import Index
from administration.ledger.log import Act, append
from administration.ledger.queue import enqueue
from administration.ledger.visibility import family_subject
from administration.publication.notices import give_notice
from administration.web.access import Power, reach_of, require
from administration.web.pages import DayField
from governance.approvals.filters import visible_committees
from governance.approvals.models import Committee
from governance.cases.steps import IndexStep, Step, long_text
from governance.oversight.events import OversightRecorded
from governance.oversight.models import Record

MINUTES, REVIEW, MANDATE, STATEMENT = KINDS = ("minutes", "review", "mandate", "statement")
RECONCILE = "reconcile"
A_YEAR = timedelta(days=365)


def keep_record(kind: str, index: Index, title: str, content: dict[str, Any], act: Act, due: date | None) -> int:
    recorded = OversightRecorded(kind=kind, family=index.family, index=index.id, title=title, content=content, due=due)
    return append(recorded, act, index.id).position


def write_statement(index: Index, texts: dict[str, str], act: Act) -> None:
    keep_record(STATEMENT, index, f"Benchmark statement of {index.id}", texts, act, timezone.localdate() + 2 * A_YEAR)


def latest_record(kind: str, index_id: str, known_at: int | None = None) -> Record | None:
    records = Record.objects.filter(kind=kind, index=index_id).order_by("position")
    return (records if known_at is None else records.filter(position__lte=known_at)).last()


def standing_mandates() -> list[Record]:
    """A later one for the same index and function replaces an earlier one. One with no review date has ended."""
    latest = {
        (each.index, each.content["function"]): each
        for each in Record.objects.filter(kind=MANDATE).order_by("position")
    }
    return [each for each in latest.values() if each.due]


def visible_records(request: Any) -> QuerySet[Record]:
    return Record.objects.filter(reach_of(request, Power.FOLLOW_CASES).on("family"))


class RecordFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(
        label="Kind", choices=[(each, each.capitalize()) for each in KINDS], empty_label="Any"
    )
    index = django_filters.CharFilter(label="Index")


class WriteStatement(IndexStep):
    name, title = "statement", "Write its benchmark statement"
    introduction = "The rest of the statement comes from the definition and its policies."
    measures = long_text("What it measures", "The market or economic reality, and the terms that a reader needs.")
    rationale = long_text("Why this methodology")
    limitations = long_text(help_text="When it may cease to be reliable.")
    esg = long_text("Environmental, social and governance factors", "How they are reflected, or that they are not.")
    reason = forms.CharField(help_text="For the record, such as the launch or a review.")

    @classmethod
    def applies(cls, target: Index) -> bool:
        return target.stage != Index.Stage.TERMINATED

    def prepare(self) -> None:
        earlier = latest_record(STATEMENT, self.target.id)
        self.initial = earlier.content if earlier else {"measures": self.target.definition.description}

    def perform(self, data: dict[str, Any], act: Act) -> str:
        write_statement(self.target, {key: text for key, text in data.items() if key != "reason"}, act)
        return reverse("statement", args=[self.target.id])


class RecordReview(IndexStep):
    name, title, power = "review", "Record the yearly review", Power.SIT
    reason = long_text("What the review found", "It is announced, even if nothing changes.")

    def perform(self, data: dict[str, Any], act: Act) -> str:
        index = self.target
        position = keep_record(
            REVIEW, index, f"Review of the methodology of {index.id}", {}, act, timezone.localdate() + A_YEAR
        )
        give_notice("review of the methodology", [index], [act.reason], act, position)
        return self.back


class RecordMandate(IndexStep):
    name, title, power = "mandate", "Record an outsourcing mandate", Power.OVERSEE
    function = forms.ChoiceField(
        choices=[(each, each.capitalize()) for each in ("calculation", "selection", "data", "other")]
    )
    party = forms.CharField(max_length=200)
    series = forms.CharField(
        required=False,
        max_length=64,
        help_text="For a calculation agent: the instrument id under which its levels are loaded as prices.",
    )
    tolerance = forms.FloatField(
        label="Tolerance, in basis points", required=False, min_value=0, help_text="Empty for none."
    )
    review_by = DayField(required=False, help_text="Empty to end the mandate.")
    reason = long_text("Its terms")

    def perform(self, data: dict[str, Any], act: Act) -> str:
        index, terms = self.target, {key: data[key] for key in ("function", "party", "series", "tolerance")}
        title = (
            f"{data['party']} {'does' if data['review_by'] else 'no longer does'} the {data['function']} of {index.id}"
        )
        keep_record(MANDATE, index, title, terms, act, data["review_by"])
        enqueue(RECONCILE, index.id, act.actor)
        return self.back


class RecordMinutes(Step):
    name, title, power = "minutes", "Record a committee's minutes", Power.SIT
    committee = forms.ChoiceField()
    held_on = DayField()
    present = forms.CharField(max_length=1000)
    reason = long_text("Minutes")

    def prepare(self) -> None:
        own = visible_committees(self.request).filter(members__contains=[self.request.user.get_username()])
        self.offer("committee", list(own.values_list("name", "name")))

    def perform(self, data: dict[str, Any], act: Act) -> str:
        family, title = (
            Committee.objects.get(name=data["committee"]).family,
            f"{data['committee']}, meeting of {data['held_on']}",
        )
        require(self.request, self.power, family)
        minutes = OversightRecorded(
            kind=MINUTES, family=family, index="", title=title, content={"present": data["present"]}, due=None
        )
        append(minutes, act, family_subject(family), data["held_on"])
        return reverse("records")
