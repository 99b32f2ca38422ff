from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.views.decorators.http import require_safe

from administration.indices.filters import RunFilter, VersionFilter
from administration.indices.pages.frame import crumbs_to, moment_in, render_tab
from administration.indices.pages.gate import gate_of_run
from administration.indices.queries.levels import versions_of
from administration.indices.visibility import index_as_asked, may, visible_runs
from administration.ledger.pages import EVENT_COLUMNS
from administration.ledger.visibility import visible_events
from administration.web.access import Power
from administration.web.pages import render_page
from administration.web.tables import Column, list_page, paged, table
from administration.web.tags import event_link, link

RUN_COLUMNS = [
    Column("Run", lambda run: link(str(run.position), "run", run.position), number=True),
    Column("Index", lambda run: link(run.index_id, "index", run.index_id)),
    Column("From", "first_day"),
    Column("Through", "last_day"),
    Column("New versions", "new_versions", number=True),
    Column("Why", "reason"),
    Column("Cause", lambda run: event_link(run.cause), number=True),
    Column("By", "actor"),
    Column("Published", "recorded_at"),
]
_NO_RUNS = "Nothing has been calculated yet. Upload an index's data, or press Calculate on its page."
_FOR_STAFF = ["Run", "Index", "Cause", "By"]


@require_safe
def runs(request: HttpRequest) -> HttpResponse:
    filters = RunFilter(request.GET, visible_runs(request).defer("inputs", "states").order_by("-position"))
    return list_page(request, "Runs", filters, RUN_COLUMNS, _NO_RUNS)


@require_safe
def history(request: HttpRequest, index_id: str) -> HttpResponse:
    index = index_as_asked(request, index_id)
    inspects = may(request, Power.INSPECT, index)
    rows = paged(
        request, index.runs.filter(position__lte=index.known_at).defer("inputs", "states").order_by("-position")
    )
    columns = [column for column in RUN_COLUMNS if column.title not in (["Index"] if inspects else _FOR_STAFF)]
    links = [
        ("Every version of every level", reverse("versions", args=[index.id], query=moment_in(request)))
    ] * inspects
    listed = table(columns, rows, _NO_RUNS)
    return render_tab(request, index, "indices/table_tab.html", page=rows, table=listed, actions=links)


@require_safe
def run(request: HttpRequest, position: int) -> HttpResponse:
    found = get_object_or_404(visible_runs(request), position=position)
    facts = {
        "From": found.first_day,
        "Through": found.last_day,
        "New versions": found.new_versions,
        "Why": found.reason,
        "Cause": event_link(found.cause),
        "By": found.actor,
        "Published": found.recorded_at,
        "Event": event_link(position),
        "Definition": link(f"Version {found.definition_version.version}", "event", found.definition_version_id),
        "Engine version": found.engine_version,
        "Inputs as known at": event_link(found.known_at),
        "Opened after": found.opening_day,
        "Opening state": found.opening_state,
        "Closing state": found.closing_state,
    }
    inputs = paged(request, visible_events(request).filter(position__in=found.inputs).order_by("-position"))
    listed = table(EVENT_COLUMNS, inputs)
    crumbs = crumbs_to(found.index)
    context: dict[str, Any] = {"facts": facts, "page": inputs, "table": listed, "gate": gate_of_run(position)}
    return render_page(request, "indices/run.html", f"Run {position}", crumbs, **context)


@require_safe
def versions(request: HttpRequest, index_id: str) -> HttpResponse:
    """The recalculation history: every version of every level."""
    index = index_as_asked(request, index_id)
    listed = versions_of(index.id, index.known_at).select_related("run").defer("run__inputs", "run__states")
    filters = VersionFilter(request.GET, listed.order_by("-date", "-version"))
    columns = [
        Column("Date", lambda each: link(each.date, "level", index.id, each.date, query={"version": each.version})),
        Column("Version", "version", number=True),
        Column("Level", "level", number=True),
        Column("Who", "run.actor"),
        Column("Why", "run.reason"),
        Column("Cause", lambda each: event_link(each.run.cause), number=True),
        Column("When", "run.recorded_at"),
    ]
    rows = paged(request, filters.qs)
    listing = table(columns, rows, "No version matches.")
    return render_tab(request, index, "indices/table_tab.html", form=filters.form, page=rows, table=listing)
