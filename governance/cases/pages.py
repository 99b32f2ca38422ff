from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_safe

from administration.web.access import Power, reach_of
from administration.web.documents import pdf_response, sections_html
from administration.web.pages import page, render_page, submit
from administration.web.tables import Column, list_page
from administration.web.tags import badge, link
from governance.approvals.pages import decision_panel
from governance.cases.handling import address_of, proposals_of
from governance.cases.kinds import KINDS
from governance.cases.models import Case
from governance.cases.reading import CaseFilter, holds_on, record_of, sees_inside, visible_cases
from governance.cases.steps import chosen, links_to_steps

CASE_COLUMNS = [
    Column("Case", lambda each: link(each.title, "case", each.position)),
    Column("Kind", lambda each: each.kind.capitalize()),
    Column("Status", lambda each: each.outcome or badge(each.status)),
    Column("Next due", "due"),
    Column("Opened", "opened_at"),
]


@require_safe
def cases(request: HttpRequest) -> HttpResponse:
    filters = CaseFilter(request.GET, visible_cases(request).order_by("-position"))
    context = {"steps": links_to_steps(request, None), "template": "cases/cases.html"}
    return list_page(
        request, "Cases and consultations", filters, CASE_COLUMNS, "There is none for you to see.", **context
    )


@require_safe
def case(request: HttpRequest, position: int) -> HttpResponse:
    found = get_object_or_404(visible_cases(request), position=position)
    matter, *rest = record_of(request, found)
    if request.GET.get("format") == "pdf":
        return pdf_response(str(found), [matter, *rest])
    charts, waiting = KINDS[found.kind].charts(found), proposals_of(found).filter(status="open")
    charted = request.GET.get("index") if request.GET.get("index") in charts else next(iter(charts), None)
    return render_page(
        request,
        "cases/case.html",
        str(found),
        [("Cases", reverse("cases"))],
        steps=links_to_steps(request, found),
        holds=[(each, bool(reach_of(request, each.power))) for each in holds_on(request, found)],
        matter=sections_html([matter]),
        decisions=[decision_panel(request, each) for each in waiting] if sees_inside(request, found) else [],
        charts=list(charts),
        charted=charted,
        lines=charts.get(charted or ""),
        sections=sections_html(rest),
    )


def take_step(request: HttpRequest, name: str, **which: Any) -> HttpResponse:
    def take(_: dict[str, Any]) -> HttpResponse:
        address = form.take()
        messages.success(request, "It is recorded.")
        return redirect(address)

    step, target = chosen(request, name, **which)
    form = step.of(request, target=target, request=request)
    above = (
        address_of(target)
        if isinstance(target, Case)
        else reverse("index", args=[target.pk])
        if target
        else reverse("cases")
    )
    context = {"form": form, "introduction": step.introduction, "button": step.title}
    return submit(request, form, take) or render_page(
        request, "web/form.html", step.title, [(str(target or "Cases"), above)], 200, **context
    )


# Each case and each step has its own rule as well.
urlpatterns = [
    page("cases/", cases, "cases", Power.ACCOUNT),
    page("cases/<int:position>/", case, "case", Power.ACCOUNT),
    page("cases/<int:position>/steps/<slug:name>/", take_step, "case-step", Power.ACCOUNT),
    page("indices/<slug:index_id>/steps/<slug:name>/", take_step, "index-step", Power.VIEW),
    page("steps/<slug:name>/", take_step, "step", Power.ACCOUNT),
]
