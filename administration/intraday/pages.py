from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.views.decorators.http import require_safe
from redis import RedisError

from administration.indices.models import Index
from administration.indices.pages.frame import crumbs_to, render_tab
from administration.indices.runs.staleness import names_read
from administration.indices.visibility import index_for, may, visible_indices
from administration.intraday.decisions import mark_erroneous
from administration.intraday.erroneous import marks_on
from administration.intraday.latest import Indication, indications
from administration.intraday.record import columns_of, levels_on
from administration.intraday.review import visible_ticks
from administration.intraday.review_pages import checks
from administration.ledger.requests import act_of
from administration.web.access import Power
from administration.web.downloads import csv_response
from administration.web.pages import DayField, Form, cleaned, page, render_page, submit
from administration.web.tables import Column, paged, table
from administration.web.tags import badge, in_zone

_ERRONEOUS = format_html('<span class="badge bad">{}</span>', "Erroneous")


class DayFilter(forms.Form):
    date = DayField(required=False)


class MomentInput(forms.DateTimeInput):
    input_type = "datetime-local"

    def __init__(self) -> None:
        super().__init__({"step": "1"}, "%Y-%m-%dT%H:%M:%S")


class ErroneousForm(Form):
    first = forms.DateTimeField(label="From", widget=MomentInput)
    last = forms.DateTimeField(label="To", widget=MomentInput)
    reason = forms.CharField(help_text="Clients see this.")


@require_safe
def intraday(request: HttpRequest, index_id: str) -> HttpResponse:
    index, form = index_for(request, index_id), DayFilter(request.GET)
    (now,) = indications([index])
    shown_day = index.close.day if now.status == "held" else now.date  # It may be held since the open.
    day = cleaned(form)["date"] or shown_day or timezone.localdate()
    levels = levels_on(index.id, day)
    if request.GET.get("format") == "csv":
        header = columns_of(levels)
        texts = (row | {"time": row["time"].isoformat(), "erroneous": str(row["erroneous"]).lower()} for row in levels)
        return csv_response(f"{index.id}-{day}-intraday.csv", header, ([row[name] for name in header] for row in texts))
    columns = [
        Column("Time", lambda row: in_zone(row["time"], now.zone, seconds=True)),
        Column("Level", _level_html, number=True),
    ]
    rows_shown = paged(request, levels[::-1], 20)
    points = [(row["time"].isoformat(), row["level"]) for row in levels if not row["erroneous"]]
    marks = [
        (*(in_zone(moment, now.zone, seconds=True, day=False) for moment in (each.first, each.last)), each.reason)
        for each in marks_on([index.id], [day])
    ]
    return render_tab(
        request,
        index,
        "intraday/intraday.html",
        form=DayFilter({"date": day}) if form.is_valid() else form,
        page=rows_shown,
        table=table(columns, rows_shown, _why_none(index, day)),
        lines=[{"label": str(day), "points": points, "zone": now.zone, "follows": index.id}] if points else [],
        day=day,
        marks=marks,
        is_held=now.status == "held" and day == shown_day,
        may_review=may(request, Power.INSPECT, index),
        doubted=_set_aside_for(request, index) if day == shown_day else [],
    )


def _level_html(row: dict[str, Any]) -> str:
    return format_html("{} <del>{}</del>", _ERRONEOUS, row["level"]) if row["erroneous"] else row["level"]


def _set_aside_for(request: HttpRequest, index: Index) -> list[str]:
    """Return the instruments and pairs that the index reads and whose latest tick is in doubt."""
    try:
        ticks = [each for each in visible_ticks(request) if each.waits]
    except RedisError:  # The levels on record stay readable.
        return []
    names = names_read(index)
    return sorted({each.name for each in ticks if each.name in names.get("fx" if each.is_fx else "prices", ())})


def erroneous(request: HttpRequest, index_id: str) -> HttpResponse:
    def record(data: dict[str, Any]) -> HttpResponse:
        events = mark_erroneous(index.id, day, data["first"], data["last"], act_of(request, data["reason"]))
        messages.success(request, f"Marked as erroneous for {', '.join(each.subject for each in events)}.")
        return redirect(back)

    index = index_for(request, index_id)
    (now,) = indications([index])
    day = cleaned(DayFilter(request.GET))["date"] or now.date or timezone.localdate()
    back, levels = reverse("intraday", args=[index.id], query={"date": day.isoformat()}), levels_on(index.id, day)
    introduction = (
        f"The levels of {index.id} for {day} in this span stay on record, and clients see that they are erroneous. "
        f"So do those of any index that stands on it. Times are in {now.zone}. This cannot be undone."
    )
    with timezone.override(now.zone):
        latest_time = levels[-1]["time"] if levels else None
        form = ErroneousForm.of(request, initial={"first": latest_time, "last": latest_time})
        context: dict[str, Any] = {"form": form, "introduction": introduction, "button": "Mark as erroneous"}
        crumbs = [*crumbs_to(index), ("Intraday", back)]
        return submit(request, form, record) or render_page(
            request, "web/form.html", "Mark levels as erroneous", crumbs, **context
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
                "point": [each.time.isoformat(), each.level] if each.time and each.status != "erroneous" else None,
                "day": each.date,
            }
            for each in indications(list(indices))
        }
    )


def indication_html(now: Indication) -> str:
    if now.time is None:
        return badge(now.status)
    when = in_zone(now.time, now.zone, seconds=True, day=False)
    if now.status == "erroneous":
        return format_html('<del class="number">{}</del> {} <small>{}</small>', now.level, _ERRONEOUS, when)
    return format_html('<b class="number">{}</b> {} <small>{}</small>', now.level, badge(now.status), when)


urlpatterns = [
    page("indices/<slug:index_id>/intraday/", intraday, "intraday", Power.VIEW),
    page("indices/<slug:index_id>/intraday/erroneous/", erroneous, "mark-erroneous", Power.OPERATE),
    page("intraday/checks/", checks, "intraday-checks", Power.INSPECT, Power.OPERATE),
    page("intraday.json", latest, "latest-values", Power.VIEW),
]
