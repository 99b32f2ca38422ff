from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from administration.indices import intake
from administration.indices.models import Index
from administration.indices.uploads import read_upload
from administration.ledger.requests import act_of
from administration.marketdata.readers.kinds import KINDS
from administration.web.pages import Form, render_page, submit


def _index_choices() -> list[tuple[str, str]]:
    return [
        ("", "None"),
        *((index_id, index_id) for index_id in Index.objects.order_by("id").values_list("id", flat=True)),
    ]


class UploadForm(Form):
    file = forms.FileField()
    kind = forms.ChoiceField(
        choices=[("", "As the file is named"), *((name, name) for name in KINDS)],
        required=False,
        help_text="What the file holds.",
    )
    index = forms.ChoiceField(choices=_index_choices, required=False, help_text="Only for weights or a universe.")
    reason = forms.CharField(required=False, help_text="For the record, such as the source of a correction.")
    calculate = forms.BooleanField(label="Calculate the draft indices that read it", required=False, initial=True)
    again = forms.BooleanField(label="Record it even if it was loaded before", required=False)


def upload(request: HttpRequest) -> HttpResponse:
    def store(data: dict[str, Any]) -> HttpResponse:
        reading = read_upload(data["file"], data["kind"])
        (result,), _ = intake.load(
            [reading], act_of(request, data["reason"]), data["again"], data["calculate"], data["index"]
        )
        messages.add_message(request, messages.SUCCESS if result.is_new else messages.INFO, str(result))
        return redirect("load", result.load.position)

    form = UploadForm.of(request)
    introduction = "If any row is bad, nothing is stored and every bad row is listed."
    return submit(request, form, store) or render_page(
        request, "web/form.html", "Upload a file", form=form, introduction=introduction, button="Upload"
    )
