from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.views.decorators.http import require_safe

from administration.indices.visibility import visible_indices
from administration.ledger.requests import act_of
from administration.ledger.visibility import visible_events
from administration.marketdata.events import DeliveryRejected
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.models import Source
from administration.marketdata.readers.options import Options
from administration.marketdata.sources import MAX_PRIORITY, configure, source_named
from administration.web.access import Power, reach_of, require
from administration.web.pages import Form, render_page, submit
from administration.web.tables import Column, table
from administration.web.tags import event_link, link


def source_choices() -> list[tuple[str, str]]:
    return [("", "None"), *Source.objects.order_by("name").values_list("name", "name")]


class ReadingForm(Form):
    """The command line's options for reading a file."""

    kind = forms.ChoiceField(choices=[("", "As the file is named"), *((name, name) for name in KINDS)], required=False)
    index = forms.ChoiceField(required=False, help_text="Only for weights or a universe.")
    instrument = forms.CharField(required=False, help_text="Whose values they are, or which of several to take.")
    column = forms.CharField(required=False, help_text="The column of values.")
    date_order = forms.ChoiceField(
        choices=[("", "From the file"), ("dmy", "Day first"), ("mdy", "Month first"), ("ymd", "Year first")],
        required=False,
    )
    decimal = forms.ChoiceField(
        label="Decimal mark", choices=[("", "From the file"), ("point", "Point"), ("comma", "Comma")], required=False
    )
    encoding = forms.CharField(required=False, help_text="Such as cp1251.")
    sheet = forms.CharField(required=False, help_text="Of a workbook with several.")
    base = forms.CharField(label="Base currency", required=False, help_text="For FX columns that name one currency.")
    percent = forms.BooleanField(label="Weights are in per cent", required=False)

    @classmethod
    def of(cls, request: HttpRequest, /, **options: Any) -> Any:
        form, indices = super().of(request, **options), visible_indices(request, Power.OPERATE).order_by("id")
        form.fields["index"].choices = [("", "None"), *indices.values_list("id", "id")]
        return form


class SourceForm(ReadingForm):
    name = forms.CharField(help_text="Also the name of its folder in the inbox.")
    priority = forms.IntegerField(
        label="Rank",
        min_value=1,
        max_value=MAX_PRIORITY,
        required=False,
        help_text="1 is the best. It applies to later loads.",
    )
    field_order = ["name", "priority"]


@require_safe
def sources(request: HttpRequest) -> HttpResponse:
    columns = [
        Column(
            "Source",
            lambda source: (
                link(source.name, "edit-source", query={"name": source.name})
                if reach_of(request, Power.OPERATE).everything
                else source.name
            ),
        ),
        Column("Rank", lambda source: source.priority or None, number=True),
        Column("Kind", "kind"),
        Column("Index", "index"),
        Column(
            "Saved choices",
            lambda source: ", ".join(f"{key.replace('_', ' ')}: {value}" for key, value in source.options.items()),
        ),
    ]
    rejection_columns = [
        Column("Event", lambda event: event_link(event.position), number=True),
        Column("Recorded", "recorded_at"),
        Column("Source", "subject"),
        Column("Why", lambda event: event.reason.partition("\n")[0]),
    ]
    rejected = visible_events(request).filter(type=DeliveryRejected.type_name).order_by("-position")[:20]
    return render_page(
        request,
        "ingestion/sources.html",
        "Sources",
        table=table(
            columns,
            Source.objects.order_by("name"),
            "No source yet. Add one to rank it, or to save how its files are read.",
        ),
        rejected=table(rejection_columns, rejected, "No delivery has been rejected."),
        inbox=settings.INBOX,
        operates=reach_of(request, Power.OPERATE).everything,
    )


def edit(request: HttpRequest) -> HttpResponse:
    def save(data: dict[str, Any]) -> HttpResponse:
        configure(
            data["name"],
            act_of(request),
            Options.among(data),
            priority=data["priority"] or 0,
            kind=data["kind"],
            index=data["index"],
        )
        messages.success(request, f"Saved {data['name']}.")
        return redirect("sources")

    require(request, Power.OPERATE)
    source = source_named(request.GET.get("name"))
    initial = {**vars(source), **source.options, "priority": source.priority or None} if source else {}
    form = SourceForm.of(request, initial=initial)
    form.fields["name"].disabled = source is not None
    title, crumbs = source.name if source else "Add a source", [("Sources", reverse("sources"))]
    return submit(request, form, save) or render_page(request, "web/form.html", title, crumbs, form=form, button="Save")
