from typing import Any

from django.http import HttpRequest
from django.urls import reverse

_SECTIONS = {
    "Indices": [
        ("Indices", "show_chart", "indices"),
        ("Runs", "history", "runs"),
    ],
    "Data": [
        ("Upload a file", "upload", "upload"),
        ("Loads", "table_view", "loads"),
        ("Findings", "rule", "findings"),
        ("Corporate actions", "event", "actions"),
        ("Market closures", "event_busy", "closures"),
        ("Sources", "move_to_inbox", "sources"),
    ],
    "Ledger": [
        ("Event log", "receipt_long", "events"),
        ("Queued work", "pending_actions", "jobs"),
        ("API", "api", "api-docs"),
    ],
}
_FOR_SUPERUSERS = {"Access": [("Accounts", "group", "admin:accounts_user_changelist")]}


def sidebar(request: HttpRequest) -> list[dict[str, Any]]:
    sections = _SECTIONS | (_FOR_SUPERUSERS if request.user.is_superuser else {})
    return [
        {
            "title": title,
            "items": [{"title": name, "icon": icon, "link": reverse(route)} for name, icon, route in items],
        }
        for title, items in sections.items()
    ]
