"""The page of one index's next close, and each close's next action."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from administration.closing.models import Close, StandingApproval
from administration.closing.scheduling import try_again
from administration.closing.signing import sign_off
from administration.closing.today import detail_of, next_close, standings
from administration.indices.models import Index
from administration.indices.pages.frame import render_tab
from administration.indices.pages.gate import checks_table
from administration.indices.visibility import index_for, may
from administration.ledger.requests import act_of
from administration.web.access import Power
from administration.web.pages import Form, page, submit
from administration.web.tags import in_zone, link, percent


class SignOffForm(Form):
    state = forms.CharField(widget=forms.HiddenInput)
    reviewed = forms.CharField(widget=forms.HiddenInput, required=False)
    reason = forms.CharField(label="Remark", required=False, help_text="For the record: what you checked.")


def next_action(request: HttpRequest, index: Any) -> str:
    close, operates = next_close(index), may(request, Power.OPERATE, index)
    if index.stage == Index.Stage.SUSPENDED:
        return link("Resume it", "oversight", index.id) if operates else ""
    if index.status == "held":
        return link("Decide the finding" if operates else "See the finding", "findings", query={"index": index.id})
    if index.status == "to sign off":
        return link("Review and sign off" if operates else "Review", "close", index.id)
    if index.status == "failed":
        return link("See the cause", "close", index.id)
    if index.status in ("late", "waiting") and close and close.detail:
        return link("Load the data", "upload") if operates and close.lacks_data else link("See why", "close", index.id)
    if index.status == "late":
        return link("See the queue", "jobs")
    if index.status == "by hand" and operates:
        return link("Publish it", "index", index.id)
    return link("Client files", "files", index.id) if index.status == "published" else ""


def close(request: HttpRequest, index_id: str) -> HttpResponse:
    def record(data: dict[str, Any]) -> HttpResponse:
        sign_off(index.id, data["state"], act_of(request, data["reason"]), data["reviewed"])
        messages.success(request, f"The close of {index.id} is signed off.")
        return redirect("today")

    index = index_for(request, index_id)
    standing: Any = standings(request).filter(id=index_id).first()
    coming = next_close(standing) if standing else None
    form = SignOffForm.of(
        request, initial={"state": coming.state, "reviewed": coming.digest_of_doubts} if coming else {}
    )
    return submit(request, form, record) or render_tab(
        request,
        index,
        "closing/close.html",
        standing=standing and standing.status,
        detail=standing and detail_of(standing),
        facts=_facts(index, coming) if coming and coming.day else {},
        action=next_action(request, standing) if standing and standing.status in ("held", "late", "waiting") else "",
        form=form,
        checks=checks_table(coming.checks) if coming and coming.checks else None,
    )


def _facts(index: Index, close: Close) -> dict[str, Any]:
    approval = StandingApproval.objects.filter(index=index.id).first()
    facts = {
        "Day": close.day,
        "Closes at": in_zone(close.due_at, close.zone),
        "Inputs are late from": in_zone(close.late_at, close.zone),
        "Cut-off": in_zone(close.cut_off_at, close.zone),
        "Standing approval": link(f"Event {approval.position}", "event", approval.position) if approval else "None",
    }
    if not close.level:
        return facts
    change = float(close.level) / float(index.last_level) - 1 if index.last_level else None
    checks = {
        "Previous level": link(index.last_level or "Withheld", "level", index.id, index.last_date),
        "Its holdings": link("At the last close", "composition", index.id),
        "Its inputs": link("The latest loads", "loads"),
    }
    return {"Level": close.level, "Change": percent(change), **checks, **facts}


@require_POST
def retry(request: HttpRequest, index_id: str) -> HttpResponse:
    try_again(index_for(request, index_id).id)
    messages.info(request, "The close is tried again.")
    return redirect("today")


urlpatterns = [
    page("indices/<slug:index_id>/close/", close, "close", Power.INSPECT, Power.OPERATE),
    page("indices/<slug:index_id>/close/retry/", retry, "retry-close", Power.OPERATE),
]
