from operator import itemgetter
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.views.decorators.http import require_safe

from administration.ledger import blobs
from administration.ledger.models import Job
from administration.ledger.pages import JOB_COLUMNS
from administration.ledger.visibility import visible_jobs
from administration.marketdata.downloads import blob_response
from administration.marketdata.filters import LoadFilter, visible_loads
from administration.marketdata.kinds.base import NUMBER, Kind
from administration.marketdata.kinds.registry import KINDS
from administration.web.access import Power, reach_of
from administration.web.pages import DayField, page, render_page
from administration.web.tables import Column, list_page, paged_rows, table
from administration.web.tags import badge, event_link, link

LOAD_COLUMNS = [
    Column("Position", lambda load: event_link(load.position), number=True),
    Column("File", lambda load: link(load.file_name, "load", load.position)),
    Column("Kind", lambda load: format_html("{} {}", load.kind, badge("withdrawn") if load.withdrawn_at else "")),
    Column("Source", "source"),
    Column("Rows", "rows", number=True),
    Column("From", "first_date"),
    Column("To", "last_date"),
    Column("Loaded by", "actor"),
    Column("Recorded", "recorded_at"),
]


class RowFilter(forms.Form):
    name = forms.CharField(label="Instrument", required=False)
    date = DayField(required=False)


@require_safe
def loads(request: HttpRequest) -> HttpResponse:
    filters = LoadFilter(request.GET, visible_loads(request).order_by("-position"))
    actions = [("Upload a file", reverse("upload"))] if reach_of(request, Power.OPERATE) else []
    return list_page(request, "Loads", filters, LOAD_COLUMNS, "No data yet. Upload a file first.", actions=actions)


@require_safe
def load(request: HttpRequest, position: int) -> HttpResponse:
    found = get_object_or_404(visible_loads(request), position=position)
    kind, form = KINDS[found.kind], RowFilter(request.GET)
    if kind.name_columns:
        form.fields["name"].label = kind.name_columns[-1].capitalize()
    else:
        del form.fields["name"]
    if not kind.date_column:
        del form.fields["date"]
    rows = _filtered(kind, blobs.fetch_table(found.table), form.cleaned_data if form.is_valid() else {})
    shown_page, shown_rows = paged_rows(request, rows)
    jobs = list(visible_jobs(request).filter(cause=found.withdrawn_at or position).order_by("pk"))
    facts = {
        "Kind": f"{found.kind} of {found.family}" if found.family else found.kind,
        "Source": found.source,
        "Rows": found.rows,
        "From": found.first_date,
        "To": found.last_date,
        "Event": event_link(position),
        "Loaded by": found.actor,
        "Recorded": found.recorded_at,
        "Reason": found.reason,
    }
    job_columns = [Column("Work", _work_link), *JOB_COLUMNS[2:4]]
    return render_page(
        request,
        "marketdata/load.html",
        str(found),
        [("Loads", reverse("loads"))],
        load=found,
        may_withdraw=not found.withdrawn_at and reach_of(request, Power.OPERATE).includes(found.family),
        facts=facts,
        form=form,
        page=shown_page,
        rows=rows_table(rows.schema, shown_rows),
        jobs=table(job_columns, jobs) if jobs else None,
        waiting=not all(job.is_finished for job in jobs),
    )


def _work_link(job: Job) -> SafeString:
    return link("Data checks", "findings") if job.kind == "check" else link(job.subject, "index", job.subject)


def rows_table(schema: pa.Schema, rows: list[dict[str, Any]]) -> SafeString:
    columns = [Column(field.name, itemgetter(field.name), number=field.type == NUMBER) for field in schema]
    return table(columns, rows, "No rows match.")


def _filtered(kind: Kind, rows: pa.Table, wanted: dict[str, Any]) -> pa.Table:
    if wanted.get("name"):
        rows = rows.filter(pc.field(kind.name_columns[-1]) == wanted["name"])
    return rows.filter(pc.field(kind.date_column) == wanted["date"]) if wanted.get("date") else rows


@require_safe
def load_file(request: HttpRequest, position: int) -> HttpResponseBase:
    found = get_object_or_404(visible_loads(request), position=position)
    return blob_response(found.file, found.file_name)


urlpatterns = [
    page("loads/", loads, "loads", Power.INSPECT),
    page("loads/<int:position>/", load, "load", Power.INSPECT),
    page("loads/<int:position>/file/", load_file, "load-file", Power.INSPECT),
]
