import re
from collections.abc import Iterator
from contextlib import contextmanager
from operator import itemgetter
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html

from administration.ingestion import intake, uploads
from administration.ingestion.pages.sources import ReadingForm, source_choices
from administration.ingestion.previews import FileImpact, Impact, impact_of
from administration.ledger.requests import act_of
from administration.marketdata import sources
from administration.marketdata.pages import rows_table
from administration.marketdata.readers.options import Options
from administration.web.access import Power, reach_of, require
from administration.web.pages import DayField, render_page, submit
from administration.web.tables import Column, table
from administration.web.tags import badge, decimals, link
from calculation.errors import IndexLedgerError

_SHOWN_ROWS, _SHOWN_FINDINGS = 5, 50
_MAIN_FIELDS = ("file", "kind", "source", "index", "reason", "calculate")
_DIFFERENCE_COLUMNS = [
    Column("Date", itemgetter("date")),
    Column("Of", itemgetter("name")),
    Column("Stored", itemgetter("stored"), number=True),
    Column("In this file", itemgetter("given"), number=True),
]
_LEVEL_COLUMNS = [
    Column(
        "Index", lambda each: format_html("{} {}", link(each.index.id, "index", each.index.id), badge(each.index.stage))
    ),
    Column("New levels", "new", number=True),
    Column("Changed levels", "changed", number=True),
    Column("From", "first_changed"),
    Column(
        "Largest change, in basis points",
        lambda each: decimals(each.largest_change and each.largest_change * 1e4, 1),
        number=True,
    ),
    Column("Remark", "remark"),
]
_FINDING_COLUMNS = [Column("Date", "day"), Column("Instrument", "instrument"), Column("What", "message")]


class UploadForm(ReadingForm):
    file = forms.FileField(required=False, help_text="CSV, Excel, Parquet, JSON or a zip of them, as it was exported.")
    waiting = forms.CharField(required=False, widget=forms.HiddenInput)
    previewed = forms.CharField(required=False, widget=forms.HiddenInput)
    source = forms.ChoiceField(
        choices=source_choices, required=False, help_text="Its saved choices and its rank apply."
    )
    date = DayField(required=False, help_text="For a list that has no date of its own.")
    reason = forms.CharField(required=False, help_text="For the record, such as why a value is corrected.")
    calculate = forms.BooleanField(label="Calculate the draft indices that read it", required=False, initial=True)
    again = forms.BooleanField(label="Record it even if it was loaded before", required=False)
    remember = forms.BooleanField(label="Save these choices for the source", required=False)


def upload(request: HttpRequest) -> HttpResponse:
    form, shown = UploadForm.of(request), dict[str, Any]()

    def preview_or_store(data: dict[str, Any]) -> HttpResponse | None:
        act = act_of(request, data["reason"])
        if data["remember"]:
            require(request, Power.OPERATE)
            if not data["source"]:
                raise IndexLedgerError("Choose the source for which these choices are saved")
        if data["file"]:
            data["waiting"] = uploads.keep(uploads.content_of(data["file"]), data["file"].name, act.actor)
        if not data["waiting"]:
            raise IndexLedgerError("Choose a file")
        content, shown["name"] = uploads.kept(data["waiting"], act.actor)
        form.data = form.data.copy()
        form.data["waiting"] = data["waiting"]
        with _in_the_forms_words(form):
            delivery = uploads.delivery_from(request, content, shown["name"], data)
        # What is stored is what was previewed: another file or another choice is previewed first.
        choices = repr([data[name] for name in ("waiting", "kind", "index", "source", "again")] + [Options.among(data)])
        if "store" not in request.POST or data["previewed"] != choices:
            shown.update(_preview(impact_of(delivery, act.reason, reach_of(request, Power.OPERATE))))
            form.data["previewed"] = choices
            return None
        results, _ = intake.load(delivery, act, data["calculate"])
        if data["remember"]:
            options = sources.options_for(delivery.source, Options.among(data))
            sources.configure(data["source"], act, options, kind=data["kind"] or None, index=data["index"] or None)
        for result in results:
            messages.add_message(request, messages.SUCCESS if result.is_new else messages.INFO, str(result))
        return redirect("load", results[-1].load.position)

    return submit(request, form, preview_or_store) or render_page(
        request,
        "ingestion/upload.html",
        "Upload a file",
        form=form,
        main=[form[name] for name in _MAIN_FIELDS],
        more=[field for field in form.visible_fields() if field.name not in _MAIN_FIELDS],
        unfolded=form.errors or Options.among(request.POST.dict()).given(),
        **shown,
    )


@contextmanager
def _in_the_forms_words(form: forms.Form) -> Iterator[None]:
    """The reader names the command line's options. Here they are fields."""
    try:
        yield
    except IndexLedgerError as error:
        labels = {f"--{field.name.replace('_', '-')}": f"“{field.label}”" for field in form.visible_fields()}
        options = re.compile(r"(--[a-z-]+)( (dmy|mdy|ymd|point)( or \w+)+)?")
        raise IndexLedgerError(options.sub(lambda found: labels.get(found[1], found[0]), str(error))) from None


def _preview(impact: Impact) -> dict[str, Any]:
    return {
        "files": [_file_preview(each) for each in impact.files],
        "levels": table(_LEVEL_COLUMNS, impact.levels, "No level would change."),
        "findings": table(_FINDING_COLUMNS, impact.findings[:_SHOWN_FINDINGS], "The checks find nothing new."),
        "finding_count": len(impact.findings),
    }


def _file_preview(file: FileImpact) -> dict[str, Any]:
    load, counts, rows = file.load, file.comparison, file.reading.table
    facts = {"Rows": load.rows, "From": load.first_date, "To": load.last_date}
    facts |= {"New": counts.new, "Same as stored": counts.same, "Different": counts.different}
    facts |= {name: count for name, count in (("Outranked", counts.outranked), ("Removed", counts.removed)) if count}
    sample = (
        rows.to_pylist() if len(rows) <= _SHOWN_ROWS else rows[: _SHOWN_ROWS - 2].to_pylist() + rows[-2:].to_pylist()
    )
    return {
        "reading": file.reading,
        "loaded_before": file.loaded_before,
        "facts": facts,
        "sample": rows_table(rows.schema, sample),
        "differences": table(_DIFFERENCE_COLUMNS, counts.examples) if counts.examples else None,
    }
