from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from administration.indices.definitions import defining
from administration.indices.definitions.previews import Trial, try_definition
from administration.indices.pages.frame import crumbs_to
from administration.indices.visibility import index_for, require_own_definition
from administration.ledger.requests import act_of
from administration.web.pages import Form, render_page, submit
from administration.web.tags import percent
from calculation.definition.built_in import built_in_ids, built_in_text


class DefinitionForm(Form):
    source = forms.CharField(
        label="Definition (TOML)",
        strip=False,
        widget=forms.Textarea({"class": "code", "rows": 24, "spellcheck": "false"}),
    )
    reason = forms.CharField(required=False)

    def clean_source(self) -> str:
        return self.cleaned_data["source"].replace("\r\n", "\n")


def define(request: HttpRequest) -> HttpResponse:
    results: dict[str, Any] = {}

    def register(data: dict[str, Any]) -> HttpResponse | None:
        require_own_definition(request, data["source"])
        if "backtest" in request.POST:
            results.update(_results_of(try_definition(data["source"])))
            return None
        index, changed = defining.define(data["source"], act_of(request, data["reason"]))
        messages.success(request, f"{index.id} is registered." if changed else "The definition is unchanged.")
        return redirect("index", index.id)

    edited = index_for(request, request.GET["index"]) if request.GET.get("index") else None
    source = edited.current_definition.source if edited else built_in_text(request.GET.get("built_in", ""))
    form = DefinitionForm.of(request, initial={"source": source})
    return submit(request, form, register) or render_page(
        request,
        "indices/define.html",
        "Edit the definition" if edited else "Define an index",
        crumbs_to(edited) if edited else [("Indices", reverse("indices"))],
        form=form,
        built_in=[] if edited else built_in_ids(),
        **results,
    )


def _results_of(trial: Trial) -> dict[str, Any]:
    figures = trial.statistics
    facts = {
        "Period": f"{trial.levels[0][0]} to {trial.levels[-1][0]}",
        "Last level": trial.levels[-1][1],
        "Total return": percent(figures.total_return),
        "Return a year": percent(figures.annual_return),
        "Volatility a year": percent(figures.volatility),
        "Maximum drawdown": percent(figures.maximum_drawdown),
        "Turnover a year, one way": percent(figures.annual_turnover),
    }
    return {"facts": facts, "lines": [{"label": "Back-test", "points": trial.levels}]}
