"""The frame that every page shares."""

from collections.abc import Callable, Sequence
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, path

from calculation.errors import IndexLedgerError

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
    request: HttpRequest, form: forms.Form, act: Callable[[dict[str, Any]], HttpResponse]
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
