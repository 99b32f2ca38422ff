"""Entering actions, closures and extraordinary rebalances by hand."""

from collections.abc import Callable
from datetime import timedelta
from functools import partial
from operator import itemgetter
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.views.decorators.http import require_safe

from administration.indices.pages.frame import crumbs_to
from administration.indices.visibility import index_for
from administration.ingestion import intake
from administration.ledger.log import head_position
from administration.ledger.requests import act_of
from administration.marketdata import entries
from administration.marketdata.kinds.closures import CLOSURES
from administration.marketdata.models import Load
from administration.marketdata.stored import AFTER_ALL, POSITION, LoadsKnown
from administration.web.access import Power, reach_of, require
from administration.web.pages import Crumb, DayField, Form, ReasonForm, cleaned, render_page, submit
from administration.web.tables import Column, paged, paged_rows, table
from administration.web.tags import badge, event_link, link
from calculation.corporate_actions.table import ActionType


class KeyForm(Form):
    ex_date = DayField(label="Ex-date")
    instrument = forms.CharField()
    type = forms.ChoiceField(choices=[(kind.value, kind.replace("_", " ")) for kind in ActionType])


class ActionForm(ReasonForm, KeyForm):
    amount = forms.FloatField(
        required=False, help_text="For each share: a payout, or a price. For an adjustment, the ex price."
    )
    currency = forms.CharField(required=False, help_text="Of the amount. Empty for the instrument's own.")
    new = forms.FloatField(label="New shares", required=False)
    old = forms.FloatField(label="For this many old shares", required=False)
    disadvantage = forms.FloatField(label="Dividend disadvantage", required=False, help_text="Only for rights.")
    other = forms.CharField(
        label="Other instrument", required=False, help_text="The acquirer, child or distributed stock."
    )
    field_order = [
        "ex_date",
        "instrument",
        "type",
        "amount",
        "currency",
        "new",
        "old",
        "disadvantage",
        "other",
        "reason",
    ]


class ClosureForm(ReasonForm):
    exchange = forms.CharField(help_text="Its MIC, such as XNYS.")
    date = DayField()
    cancelled = forms.BooleanField(label="Cancel a closure that was entered before", required=False)
    field_order = ["exchange", "date", "cancelled"]


class RebalanceForm(ReasonForm):
    fixing_day = DayField(help_text="The stocks are selected on this day. Supplied weights must be dated on it.")
    rebalance_day = DayField(help_text="The new composition takes effect after this close.")
    cancelled = forms.BooleanField(label="Cancel a rebalance that was entered before", required=False)
    field_order = ["fixing_day", "rebalance_day", "cancelled"]


class CalendarFilter(forms.Form):
    instrument = forms.CharField(required=False)
    index = forms.CharField(required=False)
    start = DayField(label="From", required=False)
    through = DayField(required=False)


def _entry_page(
    request: HttpRequest,
    form: Form,
    entry: Callable[[dict[str, Any]], entries.Entry],
    title: str,
    crumbs: list[Crumb],
    index_id: str | None = None,
    introduction: str = "",
) -> HttpResponse:
    require(request, Power.OPERATE, index_for(request, index_id).family if index_id else "")

    def record(data: dict[str, Any]) -> HttpResponse:
        (result,), _ = intake.enter(entry(data), act_of(request, data["reason"]), index_id)
        messages.success(request, f"{result.load.file_name.removesuffix('.csv')}.")
        return redirect("load", result.load.position)

    context = {"form": form, "introduction": introduction, "button": "Record"}
    return submit(request, form, record) or render_page(request, "web/form.html", title, crumbs, 200, **context)


def _to_actions() -> list[Crumb]:
    return [("Corporate actions", reverse("actions"))]


def _key_in(request: HttpRequest) -> entries.ActionKey:
    if not (form := KeyForm(request.GET)).is_valid():
        raise Http404
    return entries.ActionKey(**form.cleaned_data)


@require_safe
def actions(request: HttpRequest) -> HttpResponse:
    last_close = Load.objects.filter(kind="prices").order_by("last_date").values_list("last_date", flat=True).last()
    recently = min(last_close or AFTER_ALL, timezone.localdate()) - timedelta(days=30)
    form = CalendarFilter({"start": recently} | request.GET.dict())
    wanted = cleaned(form)
    found = intake.actions_for(
        wanted["start"],
        wanted["through"],
        wanted["instrument"],
        index_for(request, wanted["index"]) if wanted["index"] else None,
        head_position(),
    )

    operates = reach_of(request, Power.OPERATE).everything

    def changes(row: dict[str, Any]) -> str:
        key = {name: row[name] for name in entries.ActionKey._fields}
        links = link("Amend", "amend-action", query=key), link("Cancel", "cancel-action", query=key)
        return "" if row["status"] == "cancelled" or not operates else format_html("{} · {}", *links)

    columns = [
        Column("Ex-date", itemgetter("ex_date")),
        Column("Instrument", lambda row: link(row["instrument"], "instrument", query={"id": row["instrument"]})),
        Column("Type", lambda row: row["type"].replace("_", " ")),
        Column("Terms", entries.terms_of),
        Column("Status", lambda row: badge(row["status"])),
        Column("Event", lambda row: event_link(row["position"]), number=True),
        Column("Change", changes),
    ]
    page = paged(request, found)
    listed = table(columns, page, "No action in these dates. Announce one, or upload a file of them.")
    buttons = [("Announce an action", reverse("announce-action"))] if operates else []
    return render_page(
        request, "web/list.html", "Corporate actions", form=form, page=page, table=listed, actions=buttons
    )


def announce(request: HttpRequest) -> HttpResponse:
    introduction = (
        "For an unusual action, choose the type adjustment and give the ex price and share ratio yourself. "
        "That is recorded as a use of discretion."
    )
    form = ActionForm.of(request)
    return _entry_page(request, form, entries.announcement, "Announce an action", _to_actions(), None, introduction)


def amend(request: HttpRequest) -> HttpResponse:
    key = _key_in(request)
    form = ActionForm.of(request, initial=entries.action_in_force(key))
    return _entry_page(request, form, partial(entries.amendment, key), f"Amend the {key}", _to_actions())


def cancel(request: HttpRequest) -> HttpResponse:
    key = _key_in(request)
    return _entry_page(
        request, ReasonForm.of(request), lambda _: entries.cancellation(key), f"Cancel the {key}", _to_actions()
    )


@require_safe
def closures(request: HttpRequest) -> HttpResponse:
    page, rows = paged_rows(
        request, LoadsKnown(head_position()).records(CLOSURES, None).sort_by([("date", "descending")])
    )
    columns = [
        Column("Date", itemgetter("date")),
        Column("Exchange", itemgetter("exchange")),
        Column("Status", lambda row: badge(row["status"] or "announced")),
        Column("Event", lambda row: event_link(row[POSITION]), number=True),
    ]
    listed = table(columns, rows, "No exchange has closed at short notice. Ordinary holidays need no entry.")
    buttons = (
        [("Announce a closure", reverse("announce-closure"))] if reach_of(request, Power.OPERATE).everything else []
    )
    return render_page(request, "web/list.html", "Market closures", page=page, table=listed, actions=buttons)


def announce_closure(request: HttpRequest) -> HttpResponse:
    def entry(data: dict[str, Any]) -> entries.Entry:
        return entries.closure(data["exchange"].upper(), data["date"], data["cancelled"])

    introduction = "Indices on this calendar skip the day, and a rebalance planned for it moves to the next open day."
    crumbs = [("Market closures", reverse("closures"))]
    return _entry_page(request, ClosureForm.of(request), entry, "Announce a closure", crumbs, None, introduction)


def extraordinary_rebalance(request: HttpRequest, index_id: str) -> HttpResponse:
    def entry(data: dict[str, Any]) -> entries.Entry:
        return entries.extraordinary_rebalance(data["fixing_day"], data["rebalance_day"], data["cancelled"])

    index = index_for(request, index_id)
    introduction = f"It applies to every variant of the family {index.family}."
    form = RebalanceForm.of(request)
    return _entry_page(request, form, entry, "Extraordinary rebalance", crumbs_to(index), index_id, introduction)
