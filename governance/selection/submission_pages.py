"""Sending a submission, and following it."""

import csv
import io
from collections.abc import Sequence
from datetime import date
from operator import itemgetter
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.html import format_html_join
from django.views.decorators.http import require_POST, require_safe

from administration.ingestion import uploads
from administration.ledger.models import Event
from administration.ledger.requests import act_of
from administration.marketdata.downloads import blob_response
from administration.marketdata.readers.options import Options
from administration.web.access import Power, reach_of
from administration.web.pages import DayField, Form, ReasonForm, render_page, submit
from administration.web.tables import Column, table
from administration.web.tags import badge, percent
from calculation.errors import IndexLedgerError
from calculation.schedules import Rebalance
from governance.approvals.pages import decision_panel
from governance.selection import events, submitting
from governance.selection.checking import check, later_breaches, rebalance_for, rebalance_to_correct
from governance.selection.family import Family
from governance.selection.models import Submission
from governance.selection.template import template_for

_BLANK_ROWS = 5
_BREACH_COLUMNS = [
    Column("Security", "instrument"),
    Column("Rule", "rule"),
    Column("Value", "value"),
    Column("It must be", "limit"),
]


class SendForm(Form):
    day = DayField(label="Selection Day")
    rebalance_day = DayField(label="Rebalance Day", help_text="The new composition takes effect after this close.")
    file = forms.FileField(required=False, help_text="CSV or xlsx, with the template's columns.")
    waiting = forms.CharField(required=False, widget=forms.HiddenInput)
    decimal = forms.ChoiceField(
        label="Decimal mark", choices=[("", "From the file"), ("point", "Point"), ("comma", "Comma")], required=False
    )
    reason = forms.CharField(
        required=False, help_text="Needed for an extraordinary rebalance, and useful if you are late."
    )


class MessageForm(Form):
    text = forms.CharField(label="Message", widget=forms.Textarea({"rows": 3}), max_length=10_000)


def family_for(request: Any, family_id: str) -> Family:
    return Family.named(family_id, reach_of(request, request.power))


def visible_submissions(request: Any, power: Power) -> QuerySet[Submission]:
    return Submission.objects.filter(reach_of(request, power).on("family"))


def day_in(request: HttpRequest) -> date | None:
    try:
        return DayField(required=False).clean(request.GET.get("day"))
    except forms.ValidationError:
        raise IndexLedgerError("day must be a date such as 2024-01-31") from None


def rebalance_asked(request: HttpRequest, family: Family) -> Rebalance:
    """Return the open selection that the address names or, with `correct` in it, the one to be corrected."""
    return (rebalance_to_correct if "correct" in request.GET else rebalance_for)(family, day_in(request))


def send(request: HttpRequest, family_id: str) -> HttpResponse:
    family, extraordinary, is_typed = (
        family_for(request, family_id),
        "extraordinary" in request.GET,
        "typed" in request.GET,
    )
    corrects = "correct" in request.GET and not extraordinary
    ordinary = rebalance_for(family, None) if extraordinary else rebalance_asked(request, family)
    form = SendForm.of(request, initial={} if extraordinary else {"day": ordinary.selection_day})
    form.fields["day"].disabled = not extraordinary
    if corrects:
        form.fields["reason"].help_text = "What was wrong. A correction needs it."
    for name in [*["rebalance_day"] * (not extraordinary), *["file", "decimal"] * is_typed]:
        del form.fields[name]
    columns, rows = template_for(family, ordinary._replace(extraordinary=True) if extraordinary else ordinary, corrects)
    if is_typed and request.method == "POST":
        rows = [
            list(row)
            for row in zip(*(request.POST.getlist(f"cell-{column}") for column in columns), strict=False)
            if any(row)
        ]
    shown: dict[str, Any] = {}

    def check_or_submit(data: dict[str, Any]) -> HttpResponse | None:
        act = act_of(request, data["reason"])
        if data.get("file"):
            data["waiting"] = uploads.keep(uploads.content_of(data["file"]), data["file"].name, act.actor)
        if not (is_typed or data["waiting"]):
            raise IndexLedgerError("Choose a file")
        content, shown["name"] = (
            (_as_csv(columns, rows), "typed.csv") if is_typed else uploads.kept(data["waiting"], act.actor)
        )
        form.data = form.data.copy()
        form.data["waiting"] = data["waiting"]
        checked = check(
            family,
            ordinary if corrects else rebalance_for(family, data["day"], data.get("rebalance_day")),
            content,
            shown["name"],
            Options.among(data),
            corrects,
        )
        if "submit" in request.POST and not checked.breaches:
            return redirect("submission", submitting.submit(family, checked, act).position)
        shown.update(
            checked=checked, breaches=table(_BREACH_COLUMNS, checked.breaches), verdicts=verdict_table(checked.verdicts)
        )
        return None

    return submit(request, form, check_or_submit) or render_page(
        request,
        "selection/send.html",
        "Propose an extraordinary rebalance"
        if extraordinary
        else "Correct the weights"
        if corrects
        else "Submit a selection",
        [(family_id, reverse("family", args=[family_id]))],
        form=form,
        corrects=corrects,
        columns=columns,
        grid=[list(zip(columns, row, strict=True)) for row in [*rows, *[[None] * len(columns)] * _BLANK_ROWS]]
        if is_typed
        else None,
        **shown,
    )


def _as_csv(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([columns, *rows])
    return text.getvalue().encode()


def verdict_table(verdicts: list[dict[str, Any]]) -> str:
    def screens(verdict: dict[str, Any]) -> str:
        exception = [f"Exception, {': '.join(verdict['exception'])}"] if verdict["exception"] else []
        return "; ".join([*verdict["failed_screens"], *exception]) or ("" if verdict["in_pool"] else "Not in the pool")

    def scores(verdict: dict[str, Any]) -> str:
        listed = ((name.replace("_", " "), *pair) for name, pair in sorted(verdict["initial_scores"].items()))
        return format_html_join("", "<small>{}: {} → {}</small>", listed)

    columns = [
        Column("Security", itemgetter("instrument")),
        Column("Weight", lambda verdict: percent(float(verdict["weight"]) or None, 3), number=True),
        Column("Combined Ratio", itemgetter("combined_ratio"), number=True),
        Column("Present group", itemgetter("present_group")),
        Column("New group", itemgetter("group")),
        Column("Screens", screens),
        Column("Initial → final scores", scores),
    ]
    used = [column for column in columns if any(column.cell(verdict) != "–" for verdict in verdicts)]
    return table(used, sorted(verdicts, key=lambda verdict: (not float(verdict["weight"]), verdict["instrument"])))


def submission(request: Any, position: int) -> HttpResponse:
    def write(data: dict[str, Any]) -> HttpResponse:
        submitting.send_message(found, data["text"], act_of(request))
        return redirect("submission", position)

    found, form = (
        get_object_or_404(visible_submissions(request, request.power), position=position),
        MessageForm.of(request),
    )
    facts = {
        "Status": format_html_join(" ", "{}", ((badge(each),) for each in (found.status, *["late"] * found.late))),
        "Selection Day": found.selection_day,
        "Rebalance Day": found.rebalance_day,
        "Submitted by": found.submitter,
        "Reason": found.reason,
        "Cash": percent(1 - sum(float(each["weight"]) for each in found.held)),
    }
    story = Event.objects.filter(
        cause=position, type__in=[events.SubmissionAdvanced.type_name, events.MessageSent.type_name]
    )
    columns = [
        Column("When", "recorded_at"),
        Column("Who", "actor"),
        Column("What", lambda event: event.content.get("text") or badge(event.content["step"])),
        Column("Reason", "reason"),
    ]
    return submit(request, form, write) or render_page(
        request,
        "selection/submission.html",
        str(found),
        [(found.family, reverse("family", args=[found.family]))],
        submission=found,
        facts=facts,
        breaches=table(_BREACH_COLUMNS, breaches) if (breaches := later_breaches(found)) else None,
        follows_cases=reach_of(request, Power.FOLLOW_CASES).includes(found.family),
        decisions=[
            decision_panel(request, proposal) for proposal in submitting.proposals_of(found) if proposal.is_open
        ],
        may_announce=found.status == Submission.Status.FIXED
        and reach_of(request, Power.OPERATE).includes(found.family),
        may_take_back=submitting.may_be_taken_back(found) and reach_of(request, Power.OPERATE).includes(found.family),
        verdicts=verdict_table(found.verdicts),
        story=table(columns, story.order_by("position"), "Nothing has happened yet."),
        form=form if reach_of(request, Power.CORRESPOND).includes(found.family) else None,
    )


@require_safe
def file(request: HttpRequest, position: int) -> HttpResponseBase:
    found = get_object_or_404(visible_submissions(request, Power.FOLLOW_SELECTIONS), position=position)
    return blob_response(found.file, found.file_name)


@require_POST
def announce(request: HttpRequest, position: int) -> HttpResponse:
    submitting.announce(
        get_object_or_404(visible_submissions(request, Power.OPERATE), position=position).position, act_of(request)
    )
    return redirect("submission", position)


def take_back(request: HttpRequest, position: int) -> HttpResponse:
    def record(data: dict[str, Any]) -> HttpResponse:
        submitting.take_back(position, act_of(request, data["reason"]))
        return redirect("submission", position)

    found = get_object_or_404(visible_submissions(request, Power.OPERATE), position=position)
    form, crumbs = ReasonForm.of(request), [(str(found), submitting.address_of(found))]
    return submit(request, form, record) or render_page(
        request, "web/form.html", "Return it after all", crumbs, form=form, button="Return it"
    )
