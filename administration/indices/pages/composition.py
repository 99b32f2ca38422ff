from operator import itemgetter

from django import forms
from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_safe

from administration.indices.models import Index
from administration.indices.pages.frame import render_tab
from administration.indices.queries.compositions import (
    COLUMNS,
    MOMENTS,
    composition_of,
    followed_by,
    rows_of,
    weights_by,
)
from administration.indices.visibility import index_as_asked, may
from administration.ledger.errors import NotFoundError
from administration.web.access import Power
from administration.web.downloads import csv_response
from administration.web.pages import DayField
from administration.web.tables import Column, table
from administration.web.tags import decimals, percent
from calculation.attribution import main_basket
from calculation.details import Composition

_COLUMNS = [
    Column("Instrument", "instrument"),
    Column("Price", lambda position: decimals(position.price, 4), number=True),
    Column("FX", lambda position: decimals(position.fx, 6), number=True),
    Column("Shares", lambda position: decimals(position.shares, 6), number=True),
    Column("Weight", lambda position: percent(position.weight), number=True),
]


class MomentForm(forms.Form):
    date = DayField(required=False)
    at = forms.ChoiceField(label="Moment", choices=list(MOMENTS.items()), required=False)


def _chosen(request: HttpRequest, index: Index) -> tuple[MomentForm, Composition]:
    form = MomentForm({"date": request.GET.get("date") or index.last_date, "at": request.GET.get("at") or "close"})
    if not form.is_valid() or not form.cleaned_data["date"]:
        raise NotFoundError("Choose a date and a moment." if index.last_date else "Calculate the index first.")
    return form, composition_of(
        index,
        form.cleaned_data["date"],
        form.cleaned_data["at"],
        index.known_at,
        confidential=may(request, Power.FOLLOW_SELECTIONS, index),
    )


@require_safe
def composition(request: HttpRequest, index_id: str) -> HttpResponse:
    index = index_as_asked(request, index_id)
    if not (main_basket(index.definition) or any(request.GET.get(name) for name in MomentForm.base_fields)):
        rows = [position for each in followed_by(index, index.known_at) for position in each.composition]
        listed = table(_COLUMNS[:3], rows, "It has no components. The Methodology tab says what it follows.")
        heading = rows and f"It has no basket. At the close of {index.last_date}, it followed:"
        return render_tab(request, index, "indices/table_tab.html", table=listed, heading=heading)
    try:
        form, held = _chosen(request, index)
    except NotFoundError as error:
        return render_tab(
            request, index, "indices/table_tab.html", form=MomentForm(request.GET), table=table([], [], str(error))
        )
    breakdowns = {
        field: table(
            [Column(field.capitalize(), itemgetter(0)), Column("Weight", lambda row: percent(row[1]), number=True)],
            weights_by(field, held, index.known_at).items(),
        )
        for field in ("country", "currency")
    }
    return render_tab(
        request,
        index,
        "indices/composition.html",
        form=form,
        facts={
            "Components": len(held.instruments),
            "Basket level": decimals(held.level, 6),
            "Divisor": decimals(held.divisor, 6),
        },
        table=table(_COLUMNS, sorted(held, key=lambda position: -position.weight)),
        breakdowns=breakdowns,
    )


@require_safe
def composition_csv(request: HttpRequest, index_id: str) -> HttpResponse:
    form, held = _chosen(request, index_as_asked(request, index_id))
    return csv_response(f"{index_id}-{form.cleaned_data['date']}-{form.cleaned_data['at']}.csv", COLUMNS, rows_of(held))
