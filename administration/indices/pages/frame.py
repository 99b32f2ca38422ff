"""The frame of every page about one index."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from administration.indices.jobs import CALCULATE
from administration.indices.models import Index
from administration.indices.staleness import stale_from
from administration.ledger.models import Job
from administration.web.pages import Crumb, render_page

_TABS = {"Levels": "index", "Methodology": "methodology", "History": "history"}


def crumbs_to(index: Index) -> list[Crumb]:
    return [("Indices", reverse("indices")), (index.id, reverse("index", args=[index.id]))]


def render_tab(request: HttpRequest, index: Index, template: str, **context: Any) -> HttpResponse:
    return render_page(
        request,
        template,
        index.name,
        crumbs_to(index)[:1],
        index=index,
        tabs=[(title, reverse(route, args=[index.id])) for title, route in _TABS.items()],
        job=Job.objects.filter(kind=CALCULATE, subject=index.id).order_by("pk").last(),
        stale_from=stale_from(index),
        **context,
    )
