from collections.abc import Sequence

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.views.decorators.http import require_POST, require_safe

from administration.indices.filters import IndexFilter, LevelFilter
from administration.indices.jobs import queue_calculations
from administration.indices.models import Index, LevelVersion
from administration.indices.pages.frame import moment_in, render_tab
from administration.indices.queries.levels import chart_lines, levels_of
from administration.indices.visibility import index_as_asked, index_for, may, visible_indices
from administration.ledger.requests import act_of
from administration.web.access import Power, reach_of
from administration.web.downloads import csv_response
from administration.web.tables import Column, list_page, paged, table
from administration.web.tags import badge, event_link, link
from calculation.errors import IndexLedgerError

_INDEX_COLUMNS = [
    Column("Index", lambda index: format_html("{}<small>{}</small>", link(index.name, "index", index.id), index.id)),
    Column("ISIN", lambda index: index.identifiers.get("isin")),
    Column("Currency", "currency"),
    Column("Stage", lambda index: badge(index.stage)),
    Column("Last level", "last_level", number=True),
    Column("On", "last_date"),
]


@require_safe
def indices(request: HttpRequest) -> HttpResponse:
    filters = IndexFilter(request.GET, visible_indices(request).defer("reads").order_by("id"))
    empty = (
        "There is no index yet. Define one, then upload its data."
        if reach_of(request, Power.OPERATE)
        else "No index is open to you yet."
    )
    return list_page(
        request,
        "Indices",
        filters,
        _INDEX_COLUMNS,
        empty,
        actions=[("Define an index", reverse("define"))] if reach_of(request, Power.OPERATE) else [],
    )


@require_safe
def levels(request: HttpRequest, index_id: str) -> HttpResponse:
    index = index_as_asked(request, index_id)
    filters = _filtered_levels(request, index)
    del filters.filters["known_at"]  # The frame has it.
    chosen = filters.qs if filters.is_valid() else filters.qs.none()
    rows = paged(request, chosen.select_related("run").defer("run__inputs", "run__states").order_by("-date"), 25)

    def page_of(level: LevelVersion) -> str:
        return link(level.date, "level", index.id, level.date, query={"version": level.version, **moment_in(request)})

    columns = [
        Column("Date", page_of),
        Column("Level", "level", number=True),
        Column("Version", "version", number=True),
        Column("Marks", lambda level: marks_of(index, level)),
        Column("Published", "run.recorded_at"),
    ]
    empty = "No level matches." if index.last_run else "No levels yet. Upload its data, or press Calculate."
    return render_tab(
        request,
        index,
        "indices/levels.html",
        form=filters.form,
        page=rows,
        table=table(columns, rows, empty),
        lines=chart_lines(list(chosen.values_list("date", "level")), index.live_date),
    )


def _filtered_levels(request: HttpRequest, index: Index) -> LevelFilter:
    return LevelFilter(request.GET, levels_of(index.id, index.known_at))


def marks_of(index: Index, level: LevelVersion) -> str:
    marks = {
        "back-tested": index.is_back_tested(level.date),
        "imported": index.is_imported(level.date),
        "carried": level.carried,
        "under review": index.is_under_review(level.date),
    }
    return format_html_join(" ", "{}", ((badge(mark),) for mark, applies in marks.items() if applies))


@require_safe
def levels_csv(request: HttpRequest, index_id: str) -> HttpResponse:
    index = index_as_asked(request, index_id)
    filters = _filtered_levels(request, index)
    if not filters.is_valid():
        raise IndexLedgerError(filters.errors.as_text())
    rows = filters.qs.values_list("date", "level", "version")
    marked = ((*row, "yes" if index.is_back_tested(row[0]) else "no") for row in rows)
    return csv_response(f"{index.id}.csv", ("date", "level", "version", "back_tested"), marked)


@require_safe
def methodology(request: HttpRequest, index_id: str) -> HttpResponse:
    index = index_as_asked(request, index_id)
    definition, hours = index.definition, index.definition.hours
    dependants = visible_indices(request).filter(underlyings__contains=[index.id]).values_list("id", flat=True)
    facts = {
        "Id": index.id,
        "Family": index.family,
        **{name.upper() if len(name) < 5 else name.capitalize(): value for name, value in index.identifiers.items()},
        "Calendar": " and ".join(definition.calendar),
        "Start date": definition.start_date,
        "Start level": definition.start_level,
        "Live date": index.live_date,
        "Close": hours and f"{hours.close:%H:%M} {hours.zone}",
        "Published decimals": definition.rounding.level,
        "Stands on": _index_links(index.underlyings),
        "Dependants": _index_links(sorted(dependants)),
    }
    columns = [
        Column("Version", "version", number=True),
        Column("Event", lambda version: event_link(version.position), number=True),
        Column("Registered by", "actor"),
        Column("In force from", lambda version: version.effective_from or "The start"),
        Column("Recorded", "recorded_at"),
    ]
    versions = table(
        columns if may(request, Power.INSPECT, index) else [columns[0], *columns[3:]],
        index.definitions.filter(position__lte=index.known_at).order_by("-version"),
    )
    return render_tab(request, index, "indices/methodology.html", facts=facts, versions=versions)


def _index_links(index_ids: Sequence[str]) -> str:
    return format_html_join(", ", "{}", ((link(index_id, "index", index_id),) for index_id in index_ids))


@require_POST
def calculate(request: HttpRequest, index_id: str) -> HttpResponse:
    queue_calculations([index_for(request, index_id).id], act_of(request).actor)
    return redirect("index", index_id)
