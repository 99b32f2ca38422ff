from datetime import date
from operator import itemgetter

from django import forms
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.utils.html import format_html
from django.views.decorators.http import require_safe

from administration.indices.models import Index
from administration.indices.pages.frame import render_tab
from administration.indices.visibility import index_for, visible_indices
from administration.intraday.latest import Indication, indications
from administration.intraday.record import levels_on
from administration.web.access import Power
from administration.web.downloads import csv_response
from administration.web.pages import DayField, cleaned, page
from administration.web.tables import Column, paged, table
from administration.web.tags import badge, in_zone


class DayFilter(forms.Form):
    date = DayField(required=False)


@require_safe
def intraday(request: HttpRequest, index_id: str) -> HttpResponse:
    index, form = index_for(request, index_id), DayFilter(request.GET)
    (now,) = indications([index])
    day = cleaned(form)["date"] or now.date or timezone.localdate()
    levels = levels_on(index.id, day)
    if request.GET.get("format") == "csv":
        rows = ((row["time"].isoformat(), row["level"]) for row in levels)
        return csv_response(f"{index.id}-{day}-intraday.csv", ("time", "level"), rows)
    columns = [
        Column("Time", lambda row: in_zone(row["time"], now.zone, seconds=True)),
        Column("Level", itemgetter("level"), number=True),
    ]
    rows_shown, points = paged(request, levels[::-1], 20), [(row["time"].isoformat(), row["level"]) for row in levels]
    return render_tab(
        request,
        index,
        "intraday/intraday.html",
        form=DayFilter({"date": day}) if form.is_valid() else form,
        page=rows_shown,
        table=table(columns, rows_shown, _why_none(index, day)),
        lines=[{"label": str(day), "points": points, "zone": now.zone, "follows": index.id}] if levels else [],
    )


def _why_none(index: Index, day: date) -> str:
    if not (index.definition.hours and index.definition.hours.open is not None):
        return "It has only closing levels: the hours in its definition give no time to open."
    if index.is_draft:
        return "A draft has no intraday levels. They start once it is live."
    return f"It has no intraday level on {day}. They start when it opens, once its last close is published."


@require_safe
def latest(request: HttpRequest) -> HttpResponse:
    """For the script that keeps a page's values fresh."""
    indices = (
        visible_indices(request).filter(id__in=request.GET.getlist("index")).select_related("close").defer("reads")
    )
    return JsonResponse(
        {
            each.index_id: {
                "html": indication_html(each),
                "point": each.time and [each.time.isoformat(), each.level],
                "day": each.date,
            }
            for each in indications(list(indices))
        }
    )


def indication_html(now: Indication) -> str:
    if now.time is None:
        return badge(now.status)
    when = in_zone(now.time, now.zone, seconds=True, day=False)
    return format_html('<b class="number">{}</b> {} <small>{}</small>', now.level, badge(now.status), when)


urlpatterns = [
    page("indices/<slug:index_id>/intraday/", intraday, "intraday", Power.VIEW),
    page("intraday.json", latest, "latest-values", Power.VIEW),
]
