"""The frame that every page shares."""

from collections.abc import Callable, Sequence
from typing import Any

from django import forms
from django.contrib import admin
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, path

from calculation.calendars import EARLIEST_DATE, LATEST_DATE
from calculation.errors import IndexLedgerError

DAY_VALIDATORS: list[Any] = [MinValueValidator(EARLIEST_DATE), MaxValueValidator(LATEST_DATE)]

View = Callable[..., Any]
Crumb = tuple[str, str]  # a title and its address


def page(route: str, view: View, name: str) -> URLPattern:
    """A route behind the login."""
    return path(route, admin.site.admin_view(view), name=name)


def render_page(
    request: HttpRequest, template: str, title: str, crumbs: Sequence[Crumb] = (), status: int = 200, **context: Any
) -> HttpResponse:
    frame = {**admin.site.each_context(request), "title": title, "crumbs": crumbs}
    return render(request, template, frame | context, status=status)


def submit(
    request: HttpRequest, form: forms.Form, act: Callable[[dict[str, Any]], HttpResponse | None]
) -> HttpResponse | None:
    """The act's response, if the form was posted and nothing refused it. A refusal is added to the form."""
    if request.method != "POST" or not form.is_valid():
        return None
    try:
        return act(form.cleaned_data)
    except IndexLedgerError as error:
        for line in str(error).splitlines():
            form.add_error(None, line)
        return None


class Form(forms.Form):
    template_name = "web/fields.html"

    @classmethod
    def of(cls, request: HttpRequest, **options: Any) -> Any:
        posted = request.method == "POST"
        return cls(request.POST if posted else None, request.FILES if posted else None, label_suffix="", **options)


class DateInput(forms.DateInput):
    input_type = "date"


class DayField(forms.DateField):
    widget = DateInput
    default_validators = DAY_VALIDATORS


def cleaned(form: forms.Form) -> dict[str, Any]:
    """The values of a form of optional filters. One that is wrong is shown as such, and filters nothing."""
    form.is_valid()
    return {name: form.cleaned_data.get(name) for name in form.fields}
