"""The home page of operations."""

from datetime import timedelta
from typing import Any

from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.views.decorators.http import require_safe

from administration.closing.heartbeat import LONGEST_SILENCE, seconds_since_beat
from administration.closing.pages import next_action
from administration.closing.today import STATUSES, StandingFilter, detail_of, next_close, standings
from administration.indices.models import Index
from administration.indices.visibility import visible_findings, visible_indices
from administration.ingestion.pages.choices import visible_choices
from administration.intraday.latest import indications
from administration.intraday.pages import indication_html
from administration.ledger.queue import has_a_later_job
from administration.ledger.visibility import visible_jobs
from administration.web.access import Power, reach_of
from administration.web.pages import render_page
from administration.web.tables import Column, paged, table
from administration.web.tags import badge, in_zone, link
from governance.approvals.voting import visible_proposals
from governance.cases.reading import visible_cases
from governance.selection.submission_pages import visible_submissions

_STOPPED_FOR = timedelta(days=7)


@require_safe
def today(request: HttpRequest) -> HttpResponse:
    everything: Any = standings(request)
    filters = StandingFilter(request.GET, everything.order_by("rank", "close__due_at", "id"))
    rows = paged(request, filters.qs if not filters.is_bound or filters.is_valid() else [])
    values = {each.index_id: each for each in indications(list(rows))}

    def next_time(index: Index) -> Any:
        return (close := next_close(index)) and in_zone(close.due_at, close.zone)

    def intraday(index: Index) -> Any:
        has_hours = (close := next_close(index)) and close.opens_at
        return has_hours and format_html('<span data-value="{}">{}</span>', index.id, indication_html(values[index.id]))

    columns = [
        Column(
            "Index", lambda index: format_html("{}<small>{}</small>", link(index.name, "index", index.id), index.id)
        ),
        Column("Status", lambda index: format_html("{}<small>{}</small>", badge(index.status), detail_of(index)[:240])),
        Column("Next action", lambda index: next_action(request, index)),
        Column("Next close", next_time),
        Column(
            "Last close", lambda index: format_html("{}<small>{}</small>", index.last_level, str(index.last_date)), True
        ),
        Column("Intraday", intraday),
    ]
    counts = dict(everything.order_by().values_list("status").annotate(Count("id")))
    return render_page(
        request,
        "site/today.html",
        "Today",
        now=timezone.now(),
        counts=[(status, counts.get(status, 0)) for status in STATUSES if status in STATUSES[:6] or status in counts],
        form=filters.form,
        page=rows,
        table=table(columns, rows, "Nothing matches these filters." if counts else _first_step(request)),
        others=_others(request),
        is_scheduler_down=bool(counts) and seconds_since_beat() > LONGEST_SILENCE,
    )


def _first_step(request: HttpRequest) -> str:
    if visible_indices(request).exists():
        return format_html("No index is live yet. Open one of the {}, and press Go live.", link("drafts", "indices"))
    if reach_of(request, Power.OPERATE):
        return format_html("There is no index yet. {}, and then upload its data.", link("Define one", "define"))
    return "There is no index yet."


def _others(request: HttpRequest) -> list[tuple[int, str, str]]:
    """What else waits for a person: how many, of what, and where."""
    stopped = visible_jobs(request).filter(~has_a_later_job(), touched_at__gt=timezone.now() - _STOPPED_FOR)
    listed: list[tuple[Any, str, str]] = [
        (visible_proposals(request.user).filter(status="open"), "Approvals that wait", reverse("proposals")),
        (visible_findings(request).filter(status="open"), "Open findings", reverse("findings")),
        (
            visible_choices(request).filter(
                Q(last_day=None) | Q(last_day__gte=timezone.localdate() - _STOPPED_FOR), status="open"
            ),
            "Entries that wait for a second person",
            reverse("choices", query={"status": "open"}),
        ),
        (visible_cases(request).exclude(status="closed"), "Open cases", reverse("cases")),
        (
            visible_submissions(request, Power.OPERATE).filter(status="fixed"),
            "Selections to announce",
            reverse("portal"),
        ),
        (stopped.filter(status="failed"), "Failed jobs", reverse("jobs", query={"status": "failed"})),
        (stopped.filter(status="parked"), "Parked jobs", reverse("jobs", query={"status": "parked"})),
    ]
    return [(count, title, address) for rows, title, address in listed if (count := rows.count())]
