"""How values look on a page. Every template has these without loading them."""

from datetime import UTC, date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from django import template
from django.conf import settings
from django.http import HttpRequest
from django.middleware.csrf import get_token
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString

from administration.web.access import Power

register = template.Library()

_TONES = {
    "good": {"passed", "active", "approved", "accepted", "effective", "live", "done", "current", "in", "published"},
    "bad": {
        "deactivated",
        "rejected",
        "returned",
        "late",
        "overdue",
        "held",
        "failed",
        "parked",
        "withdrawn",
        "ended",
        "terminated",
        "cancelled",
    },
    "attention": {
        "under review",
        "suspended",
        "votes suspended",
        "consulting",
        "due",
        "submitted",
        "open",
        "waiting",
        "running",
        "carried",
        "amended",
        "to sign off",
        "needs a sign-off",
        "needs a second person",
        "stale",
    },
}


@register.simple_tag
def is_demo() -> bool:
    return settings.DEMO


@register.simple_tag
def administrator() -> str:
    return settings.ADMINISTRATOR


@register.filter
def may_view(user: Any) -> bool:
    return user.is_authenticated and bool(user.reach(Power.VIEW))


@register.filter
def shown(value: Any) -> Any:
    if value is None or value == "":
        return "–"
    if isinstance(value, datetime):
        return format_html('<span class="unbroken">{}</span>', f"{value.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC")
    if isinstance(value, date):
        return format_html('<span class="unbroken">{}</span>', value.isoformat())
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.12g}" if isinstance(value, float) else value


@register.filter
def badge(status: str) -> SafeString:
    tone = next((tone for tone, statuses in _TONES.items() if status in statuses), "plain")
    return format_html('<span class="badge {}">{}</span>', tone, status.capitalize())


def in_zone(moment: datetime | None, zone: str, seconds: bool = False, day: bool = True) -> Any:
    form = f"{'%Y-%m-%d ' * day}%H:%M{':%S' * seconds} %Z"
    return moment and format_html('<span class="unbroken">{}</span>', moment.astimezone(ZoneInfo(zone)).strftime(form))


def decimals(value: float | None, places: int) -> str | None:
    return None if value is None else f"{value:z,.{places}f}"


def percent(fraction: float | None, places: int = 2) -> str | None:
    return None if fraction is None else f"{fraction:z,.{places}%}"


def link(text: object, route: str, *arguments: object, query: dict[str, Any] | None = None) -> SafeString:
    return format_html('<a href="{}">{}</a>', reverse(route, args=arguments, query=query), shown(text))


def post_button(request: HttpRequest, text: str, route: str, *arguments: object) -> SafeString:
    token = format_html('<input type="hidden" name="csrfmiddlewaretoken" value="{}">', get_token(request))
    return format_html(
        '<form method="post" action="{}">{}<button class="button">{}</button></form>',
        reverse(route, args=arguments),
        token,
        text,
    )


@register.filter
def event_link(position: int | None) -> Any:
    return link(str(position), "event", position) if position else shown(None)
