from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import resolve, reverse

from administration.web.access import Power, reach_of
from governance.approvals.voting import visible_proposals, why_barred

_SECTIONS = {
    "Indices": [
        ("Today", "today", "today"),
        ("Indices", "show_chart", "indices"),
        ("Selections", "checklist", "portal"),
        ("Notices", "campaign", "notices"),
        ("Public pages", "public", "public-indices"),
    ],
    "Governance": [
        ("Compliance", "policy", "compliance"),
        ("Cases and consultations", "folder_open", "cases"),
        ("Approvals", "approval", "proposals"),
        ("Committees", "groups", "committees"),
    ],
    "Data": [
        ("Upload a file", "upload", "upload"),
        ("Loads", "table_view", "loads"),
        ("Findings", "rule", "findings"),
        ("Intraday checks", "monitor_heart", "intraday-checks"),
        ("Four-eyes approvals", "visibility", "choices"),
        ("Corporate actions", "event", "actions"),
        ("Market closures", "event_busy", "closures"),
        ("Sources", "move_to_inbox", "sources"),
    ],
    "Ledger": [
        ("Event log", "receipt_long", "events"),
        ("Discretion", "balance", "discretion"),
        ("Runs", "history", "runs"),
        ("Queued work", "pending_actions", "jobs"),
    ],
    "Access": [
        ("Accounts", "group", "accounts"),
        ("Segregation of duties", "diversity_3", "segregation"),
        ("My account", "person", "my-account"),
        ("API", "api", "api-docs"),
    ],
}


def sidebar(request: HttpRequest) -> list[dict[str, Any]]:
    """Only the pages whose own rule lets this account in."""
    sections = []
    for title, pages in _SECTIONS.items():
        links = [{"title": name, "icon": icon, "link": reverse(route)} for name, icon, route in pages]
        if allowed := [each for each in links if _may_open(request, each["link"])]:
            sections.append({"title": title, "items": allowed})
    return sections


def home(request: HttpRequest) -> HttpResponse:
    if reach_of(request, Power.OVERSEE) and not reach_of(request, Power.OPERATE):
        return redirect("compliance")
    if not reach_of(request, Power.INSPECT) and _has_a_vote_to_cast(request.user):
        return redirect("proposals")
    routes = ("today", "indices", "accounts", "my-account")
    return redirect(next(route for route in routes if _may_open(request, reverse(route))))


def _has_a_vote_to_cast(user: Any) -> bool:
    return any(not why_barred(each, user) for each in visible_proposals(user).filter(status="open")[:20])


def _may_open(request: HttpRequest, address: str) -> bool:
    rule = getattr(resolve(address).func, "rule", None)
    return rule is None or rule.read in ("none", "account") or bool(reach_of(request, rule.read))
