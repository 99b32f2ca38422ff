from datetime import timedelta
from operator import itemgetter
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.text import capfirst
from django.views.decorators.http import require_safe

from administration.indices.filters import FindingFilter
from administration.indices.visibility import require_own_finding, visible_findings
from administration.ingestion import intake
from administration.ledger.log import head_position
from administration.ledger.models import Event
from administration.ledger.requests import act_of
from administration.marketdata.filters import visible_loads
from administration.marketdata.kinds.prices import PRICES
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.models import Finding, Load
from administration.marketdata.resolving import decisions_for
from administration.marketdata.stored import LoadsKnown
from administration.marketdata.stored_quotes import StoredQuotes
from administration.web.access import Power, reach_of, require
from administration.web.pages import Form, ReasonForm, render_page, submit
from administration.web.tables import Column, list_page, table
from administration.web.tags import badge, event_link, link

_AROUND = timedelta(days=6)
_DECISIONS = {
    "accepted": "Accept: the data is right",
    "disregarded": "Disregard: use the next source's value or the last one, or cancel the action",
    "replaced": "Replace it by the value below",
}
_COLUMNS = [
    Column("Date", "date"),
    Column("Instrument", lambda finding: finding.instrument or finding.index),
    Column("Check", lambda finding: link(finding.check_name.replace("_", " "), "finding", finding.id)),
    Column("What", "message"),
    Column("Status", lambda finding: badge(finding.status)),
]


class DecisionForm(Form):
    decision = forms.ChoiceField()
    value = forms.FloatField(required=False, help_text="Only to replace it.")
    reason = forms.CharField(help_text="For the record: what you checked it against.")


@require_safe
def findings(request: HttpRequest) -> HttpResponse:
    filters = FindingFilter(
        {"status": "open"} | request.GET.dict(), visible_findings(request).order_by("-date", "id"), request=request
    )
    return list_page(request, "Findings", filters, _COLUMNS, "No finding is open.")


def finding(request: HttpRequest, finding_id: str) -> HttpResponse:
    def record(data: dict[str, Any]) -> HttpResponse:
        require_own_finding(request, found)
        intake.decide(finding_id, data["decision"], act_of(request, data["reason"]), data.get("value"))
        messages.success(request, f"The value was {data['decision']}.")
        return redirect("findings")

    found, form = get_object_or_404(visible_findings(request), id=finding_id), DecisionForm.of(request)
    decisions = decisions_for(found) if reach_of(request, Power.OPERATE) else []
    form.fields["decision"].choices = [("", "Choose"), *((each, _DECISIONS[each]) for each in decisions)]
    if "replaced" not in decisions:
        del form.fields["value"]
    closing = Event.objects.filter(position=found.closed_by or 0).first()
    facts = {"Status": badge(found.status), "Date": found.date, "Raised by": event_link(found.raised_by)}
    facts |= {"Index": link(found.index, "index", found.index)} if found.index else {}
    facts |= {"Closed by": event_link(closing.position), "Who": closing.actor, "Why": closing.reason} if closing else {}
    return submit(request, form, record) or render_page(
        request,
        "ingestion/finding.html",
        capfirst(str(found).removeprefix("the ")),
        [("Findings", reverse("findings"))],
        finding=found,
        facts=facts,
        values=_values_around(found),
        form=form if decisions else None,
    )


def _values_around(found: Finding) -> str | None:
    kind = KINDS[found.kind] if KINDS[found.kind].value_column else PRICES
    quotes = StoredQuotes(LoadsKnown(head_position()), kind)
    panel, origins = quotes.window_with_origins(found.names[:1], found.date - _AROUND, found.date + _AROUND)
    loads = Load.objects.defer("names").in_bulk(origins.ravel().tolist())
    columns = [
        Column("Date", itemgetter(0)),
        Column(f"{str(kind.value_column).capitalize()} of {found.names[0]}", itemgetter(1), number=True),
        Column("Source", lambda row: loads[row[2]].source),
        Column("Load", lambda row: link(loads[row[2]].file_name, "load", row[2])),
    ]
    rows = list(zip(panel.days.tolist(), panel.values.ravel().tolist(), origins.ravel().tolist(), strict=True))
    return table(columns, rows) if rows else None


def withdraw(request: HttpRequest, position: int) -> HttpResponse:
    def record(data: dict[str, Any]) -> HttpResponse:
        intake.withdraw(position, act_of(request, data["reason"]))
        return redirect("load", position)

    load, form = get_object_or_404(visible_loads(request), position=position), ReasonForm.of(request)
    require(request, Power.OPERATE, load.family)
    introduction = (
        f"None of the {load.rows:,} rows of {load.file_name} will count any more. "
        "The file stays in the ledger, and drafts are recalculated."
    )
    crumbs = [("Loads", reverse("loads")), (str(load), reverse("load", args=[position]))]
    context = {"form": form, "introduction": introduction, "button": "Withdraw the load"}
    return submit(request, form, record) or render_page(request, "web/form.html", "Withdraw", crumbs, 200, **context)
