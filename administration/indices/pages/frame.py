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
    }
    return dict(tab for tab, applies in shown.items() if applies)


def crumbs_to(index: Index) -> list[Crumb]:
    return [("Indices", reverse("indices")), (index.id, reverse("index", args=[index.id]))]


def render_tab(request: HttpRequest, index: Index, template: str, **context: Any) -> HttpResponse:
    inspects = may(request, Power.INSPECT, index)
    tabs = _tabs(index.definition, inspects)
    # A failed job or a finding can name a stock that is selected but not yet announced.
    internals = _internals(index) if inspects else {}
    return render_page(
        request,
        template,
        index.name,
        crumbs_to(index)[:1],
        index=index,
        tabs=[(title, reverse(route, args=[index.id])) for title, route in tabs.items()],
        holds_stocks="Adjustments" in tabs,
        operates=may(request, Power.OPERATE, index),
        **internals,
        **context,
    )


def _internals(index: Index) -> dict[str, Any]:
    return {
        "job": Job.objects.filter(kind=CALCULATE, subject=index.id).order_by("pk").last(),
        "open_findings": Finding.objects.filter(concerning(index), status=Finding.Status.OPEN).count(),
        "stale_from": stale_from(index),
    }
