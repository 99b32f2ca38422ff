"""The page on which operations confirm doubted ticks and release held levels."""

from datetime import UTC, datetime
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html

from administration.indices.visibility import index_for
from administration.intraday.decisions import confirm_tick, release_levels
from administration.intraday.review import CAUSES, status_of, visible_holds, visible_ticks
from administration.intraday.screening import DoubtedTick
from administration.intraday.tolerance import Hold
from administration.ledger.log import writing
from administration.ledger.requests import act_of
from administration.web.access import Power, reach_of, require
from administration.web.pages import Form, render_page, submit
from administration.web.tables import Column, paged, table
from administration.web.tags import badge, link, percent
from calculation.errors import IndexLedgerError

_CHECKBOX = '<input type="checkbox" name="chosen" value="{}" aria-label="Select {}">'


class CheckedForm(Form):
    reason = forms.CharField(help_text="For the record: what you checked it against.")


def checks(request: HttpRequest) -> HttpResponse:
    def confirm(data: dict[str, Any]) -> HttpResponse:
        require(request, Power.OPERATE)
        ticks = _chosen(request, "tick")
        with writing():
            for tick_id in ticks:
                confirm_tick(tick_id, act_of(request, data["reason"]))
        messages.success(request, "Confirmed. This takes effect with the next cycle.")
        return redirect("intraday-checks")

    def release(data: dict[str, Any]) -> HttpResponse:
        pairs = (each.partition(" ") for each in _chosen(request, "level"))
        release_levels(
            {index_for(request, name).id: level for name, _, level in pairs}, act_of(request, data["reason"])
        )
        messages.success(request, "Released. This takes effect with the next cycle.")
        return redirect("intraday-checks")

    posted = "release" if "release" in request.POST else "confirm"
    form_of = {
        name: CheckedForm(
            request.POST if request.method == "POST" and name == posted else None, label_suffix="", auto_id=f"{name}_%s"
        )
        for name in ("confirm", "release")
    }
    if response := submit(request, form_of[posted], release if posted == "release" else confirm):
        return response
    operates = reach_of(request, Power.OPERATE)
    holds, ticks = visible_holds(request), paged(request, visible_ticks(request))
    releasable = [_as_choice(each) for each in holds if each.is_beyond_tolerance] if operates else []
    may_confirm = operates.everything and any(each.waits for each in ticks)
    no_ticks = "No tick is set aside." if reach_of(request, Power.INSPECT).everything else _NOT_SHOWN
    return render_page(
        request,
        "intraday/checks.html",
        "Intraday checks",
        holds=table(_HOLD_COLUMNS[0 if releasable else 1 :], holds, "No level is held."),
        releasable=releasable,
        release_form=form_of["release"],
        ticks=table(_TICK_COLUMNS[0 if may_confirm else 1 :], ticks, no_ticks),
        may_confirm=may_confirm,
        confirm_form=form_of["confirm"],
        page=ticks,
    )


def _chosen(request: HttpRequest, what: str) -> list[str]:
    posted = request.POST
    chosen = posted.get("listed", "").split(",") if posted.get("release") == "all" else posted.getlist("chosen")
    if not any(chosen):
        raise IndexLedgerError(f"Select at least one {what}")
    return chosen


def _as_choice(hold: Hold) -> str:
    return f"{hold.index_id} {hold.level}"


def _why_held(hold: Hold) -> str:
    own = [f"Beyond its tolerance of {hold.tolerance_percent:g}%"] * hold.is_beyond_tolerance
    return ". ".join([*own, *(f"It stands on {name}, which is held" for name in hold.waits_for)])


def _change_of(tick: DoubtedTick) -> str | None:
    return percent(tick.value / tick.expected - 1) if tick.expected else None


_NOT_SHOWN = "All families share the ticks, so only an account with a grant for every family sees them."
_HOLD_COLUMNS = [
    Column(
        "Select",
        lambda hold: format_html(_CHECKBOX, _as_choice(hold), hold.index_id) if hold.is_beyond_tolerance else "",
    ),
    Column("Index", lambda hold: link(hold.index_id, "intraday", hold.index_id)),
    Column("Last close", "previous_close", number=True),
    Column("Held level", "level", number=True),
    Column("Change", lambda hold: percent(hold.change), number=True),
    Column("Why", _why_held),
]
_TICK_COLUMNS = [
    Column("Select", lambda tick: format_html(_CHECKBOX, tick.id, tick.name) if tick.waits else ""),
    Column("Instrument or pair", "name"),
    Column("Since", lambda tick: datetime.fromtimestamp(tick.since, UTC)),
    Column("Ticks", "ticks", number=True),
    Column("Expected", "expected", number=True),
    Column("Received", "value", number=True),
    Column("Change", _change_of, number=True),
    Column("Why", lambda tick: CAUSES[tick.cause]),
    Column("Status", lambda tick: badge(status_of(tick))),
]
