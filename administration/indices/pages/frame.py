"""The frame of every page about one index."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from administration.indices.holds import concerning
from administration.indices.jobs import CALCULATE
from administration.indices.models import Index
from administration.indices.staleness import stale_from
from administration.indices.visibility import may
from administration.ledger.models import Job
from administration.marketdata.models import Finding
from administration.web.access import Power
from administration.web.pages import Crumb, render_page
from calculation.attribution import main_basket
from calculation.definition.equity import Equity
from calculation.definition.schema import Definition

# Other apps add their pages about an index: a title, a route, its power, and whether it can show an earlier moment.
MORE_TABS: list[tuple[str, str, Power, bool]] = []


def _tabs(definition: Definition, inspects: bool) -> dict[str, str]:
    stocks = [block for block in definition.blocks.values() if isinstance(block, Equity)]
    shown = {
        ("Levels", "index"): True,
        ("Composition", "composition"): main_basket(definition),
        ("Adjustments", "adjustments"): stocks,
        ("Selections", "selections"): any(block.selection for block in stocks),
        ("Schedule", "schedule"): stocks
        or any(getattr(block, "schedule", None) for block in definition.blocks.values()),
        ("Methodology", "methodology"): True,
        ("History", "history"): inspects,
        ("Versions", "versions"): inspects,
    }
    return dict(tab for tab, applies in shown.items() if applies)


def moment_in(request: HttpRequest) -> dict[str, str]:
    """The query that keeps a link at the same earlier moment."""
    return {"known_at": asked} if (asked := request.GET.get("known_at", "").strip()) else {}


def crumbs_to(index: Index) -> list[Crumb]:
    return [("Indices", reverse("indices")), (index.id, reverse("index", args=[index.id]))]


def render_tab(request: HttpRequest, index: Index, template: str, **context: Any) -> HttpResponse:
    inspects = may(request, Power.INSPECT, index)
    tabs = _tabs(index.definition, inspects) | {
        title: route
        for title, route, power, has_a_past in MORE_TABS
        if may(request, power, index) and (has_a_past or not moment_in(request))
    }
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
        tabs=[(title, reverse(route, args=[index.id])) for title, route in tabs.items()],
        holds_stocks="Adjustments" in tabs,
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
