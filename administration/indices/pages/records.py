"""The tabs that show an index's adjustments, selections and schedule."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import pyarrow.compute as pc
from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_safe

from administration.indices.definitions.previews import coming_rebalances
from administration.indices.pages.frame import render_tab
from administration.indices.queries.records import records_of, selection_on
from administration.indices.visibility import (
    confidential_after,
    index_as_asked,
    may,
)
from administration.web.access import Power
from administration.web.pages import DayField, cleaned
from administration.web.tables import Column, paged_rows, table
from administration.web.tags import badge, decimals, link


class AdjustmentFilter(forms.Form):
    instrument = forms.CharField(required=False)
    start = DayField(label="From", required=False)
    through = DayField(required=False)


class SelectionFilter(forms.Form):
    date = DayField(label="On or before", required=False)


def _number(column: str, places: int) -> Callable[[dict[str, Any]], str | None]:
    return lambda row: decimals(row[column], places)


@require_safe
def adjustments(request: HttpRequest, index_id: str) -> HttpResponse:
    index, form = index_as_asked(request, index_id), AdjustmentFilter(request.GET)
    wanted = cleaned(form)
    found = records_of(
        index_id, "adjustments", index.known_at, wanted["start"], wanted["through"], wanted["instrument"]
    )
    columns = [
        Column("Date", lambda row: link(row["date"], "level", index_id, row["date"])),
        Column("Instrument", itemgetter("instrument")),
        Column("Type", lambda row: row["type"].replace("_", " ")),
        *(
            Column(f"{name.capitalize()} {when}", _number(f"{name}_{when}", places), number=True)
            for name, places in (("price", 4), ("shares", 6), ("divisor", 6))
            for when in ("before", "after")
        ),
    ]
    page, rows = paged_rows(request, found)
    listed = table(columns, rows, "No corporate action or rebalance has changed a basket of stocks here.")
    links = [("Coming actions", reverse("actions", query={"index": index_id, "start": index.last_date or ""}))]
    links *= may(request, Power.INSPECT, index)
    return render_tab(request, index, "indices/table_tab.html", form=form, page=page, table=listed, actions=links)


@require_safe
def selections(request: HttpRequest, index_id: str) -> HttpResponse:
    index, form = index_as_asked(request, index_id), SelectionFilter(request.GET)
    found = selection_on(index_id, cleaned(form)["date"], index.known_at, confidential_after(request, index))
    columns = [
        Column("Instrument", itemgetter("instrument")),
        Column("Result", lambda row: badge("in" if row["selected"] else "out")),
        Column("Why", itemgetter("reason")),
    ]
    page, rows = paged_rows(request, found, 200)
    heading = rows and (
        f"Selected on {rows[0]['date']} for {rows[0]['rebalance_date']}: "
        f"{pc.sum(found['selected']).as_py()} of {len(found)} candidates"
    )
    listed = table(columns, rows, "No selection was made by then.")
    return render_tab(request, index, "indices/table_tab.html", form=form, page=page, table=listed, heading=heading)


@require_safe
def schedule(request: HttpRequest, index_id: str) -> HttpResponse:
    index = index_as_asked(request, index_id)

    def kind(rebalance: Any) -> str:
        return (
            "Extraordinary"
            if rebalance.extraordinary
            else "Reconstitution"
            if rebalance.reconstitutes
            else "Reweighting"
        )

    def pro_forma(rebalance: Any) -> str | None:
        waiting = index.last_date and rebalance.selection_day <= index.last_date
        return link("Pro forma", "composition", index_id, query={"at": "pro-forma"}) if waiting else None

    columns = [
        Column("Selection Day", "selection_day"),
        Column("Scheduled for", "scheduled_day"),
        Column("Rebalance Day", "rebalance_day"),
        Column("Kind", kind),
        Column("Composition", pro_forma),
    ]
    coming = coming_rebalances(index, may(request, Power.FOLLOW_SELECTIONS, index))
    listed = table(columns, coming, "No rebalance is planned.")
    return render_tab(request, index, "indices/schedule.html", table=listed)
