"""The frame of every page about one index."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from administration.indices.jobs import CALCULATE
from administration.indices.models import Index
from administration.indices.runs.holds import concerning
from administration.indices.runs.staleness import stale_from
from administration.indices.visibility import may
from administration.ledger.models import Job
from administration.marketdata.models import Finding
from administration.web.access import Power
from administration.web.pages import Crumb, render_page

# Other apps' pages about an index, from `site/registries.py`: a title, a route, its power, and whether it has a past.
MORE_TABS: list[tuple[str, str, Power, bool]] = []


_TABS = [
    ("Levels", "index", Power.VIEW, True),
    ("Composition", "composition", Power.VIEW, True),
    ("Actions", "adjustments", Power.VIEW, True),
    ("Methodology", "methodology", Power.VIEW, True),
    ("History", "history", Power.VIEW, True),
    ("Rebalances", "schedule", Power.VIEW, True),
]
_FIRST = ["Levels", "Intraday", "Composition", "Actions", "Rebalances", "Methodology", "Notices", "History", "Files"]
# Pages that lie under a tab.
_UNDER = {"selections": "schedule", "versions": "history"}


def moment_in(request: HttpRequest) -> dict[str, str]:
    """The query that keeps a link at the same earlier moment."""
    return {"known_at": asked} if (asked := request.GET.get("known_at", "").strip()) else {}


def crumbs_to(index: Index) -> list[Crumb]:
    return [("Indices", reverse("indices")), (index.id, reverse("index", args=[index.id]))]


def render_tab(request: HttpRequest, index: Index, template: str, **context: Any) -> HttpResponse:
    inspects = may(request, Power.INSPECT, index)
    tabs = {
        title: route
        for title, route, power, has_a_past in sorted(
            [*_TABS, *MORE_TABS], key=lambda tab: [*_FIRST, tab[0]].index(tab[0])
        )
        if may(request, power, index) and (has_a_past or not moment_in(request))
    }
    here = str(request.resolver_match and request.resolver_match.url_name)
    # A failed job or a finding can name a stock that is selected but not yet announced.
    moment = moment_in(request)
    internals = _internals(index) if inspects and not moment else {}
    return render_page(
        request,
        template,
        index.name,
        crumbs_to(index)[:1],
        index=index,
        moment=moment,
        tabs=[
            (title, reverse(route, args=[index.id]), route == _UNDER.get(here, here)) for title, route in tabs.items()
        ],
        holds_stocks=index.definition.holds_stocks,
        selects=any(block.selects_by_rules() for block in index.definition.blocks.values()),
        inspects=inspects,
        operates=may(request, Power.OPERATE, index) and not moment,
        **internals,
        **context,
    )


def _internals(index: Index) -> dict[str, Any]:
    return {
        "job": Job.objects.filter(kind=CALCULATE, subject=index.id).order_by("pk").last(),
        "open_findings": Finding.objects.filter(concerning(index), status=Finding.Status.OPEN).count(),
        "stale_from": stale_from(index),
    }
