"""The frame that every page shares."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.views import redirect_to_login
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, path
from django.views.decorators.cache import never_cache

from administration.web.access import ForbiddenError, Power, Rule, reach_of, second_factor_due
from calculation.calendars import EARLIEST_DATE, LATEST_DATE
from calculation.errors import IndexLedgerError

DAY_VALIDATORS: list[Any] = [MinValueValidator(EARLIEST_DATE), MaxValueValidator(LATEST_DATE)]

View = Callable[..., Any]
Crumb = tuple[str, str]  # a title and its address


def page(route: str, view: View, name: str, read: Power, write: Power | None = None) -> URLPattern:
    """A route, with the power that looking at it needs and, if it is another, the power that posting to it needs."""
    rule = Rule(read, write or read)

    @never_cache
    @wraps(view)
    def guarded(request: Any, **arguments: Any) -> HttpResponse:
        request.power = power = rule.power_for(request.method)
        if power is not Power.NONE and not request.user.is_authenticated:
            return redirect_to_login(request.get_full_path())
        if (
            power not in (Power.NONE, Power.LOGIN)
            and not request.user.is_verified()
            and second_factor_due(request.user)
        ):
            return redirect_to_login(request.get_full_path(), "two-factor")
        if power not in (Power.NONE, Power.LOGIN, Power.ACCOUNT) and not reach_of(request, power):
            raise ForbiddenError(f"None of your roles has the power to {power}")
        return view(request, **arguments)

    guarded.rule = rule  # type: ignore[attr-defined]
    return path(route, guarded, name=name)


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
    @classmethod
    def of(cls, request: HttpRequest, /, **options: Any) -> Any:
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


class ReasonForm(Form):
    reason = forms.CharField(help_text="For the record.")
