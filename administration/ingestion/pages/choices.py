"""The register of what people chose, and the page on which a second person approves one."""

from typing import Any

import django_filters
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_safe

from administration.accounts.independence import why_not_second
from administration.indices.runs.four_eyes import Effect, effect_on, indices_concerned
from administration.indices.visibility import may
from administration.ingestion import intake
from administration.ledger.log import head_position
from administration.ledger.requests import act_of
from administration.marketdata.filters import visible_loads
from administration.marketdata.kinds.registry import kinds_where
from administration.marketdata.models import Choice
from administration.web.access import Power, reach_of, require
from administration.web.pages import ReasonForm, render_page, submit
from administration.web.tables import Column, list_page, paged, table
from administration.web.tags import badge, decimals, event_link, link

_TITLE, _INDICES_ON_A_PAGE = "Four-eyes approvals", 25


class ChoiceFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(label="Status", choices=Choice.Status.choices, empty_label="Any")
    instrument = django_filters.CharFilter(
        label="Instrument", method=lambda rows, _, name: rows.filter(names__contains=[name])
    )


def visible_choices(request: Any) -> QuerySet[Choice]:
    """Market data is shared. A choice about one family's own data is seen only with that load."""
    is_shared = ~Q(kinds__contained_by=kinds_where(lambda kind: kind.by_family))
    loads = visible_loads(request)
    return Choice.objects.filter(
        is_shared | Q(cause__in=loads.values("position")) | Q(cause__in=loads.values("withdrawn_at"))
    )


def effects_for(request: Any, choice: Choice) -> Any:
    """Return a page of the choice's effects on the indices that the request may inspect."""
    rows = paged(
        request, [each for each in indices_concerned(choice) if may(request, Power.INSPECT, each)], _INDICES_ON_A_PAGE
    )
    rows.object_list = [effect_on(index, choice, head_position()) for index in rows.object_list]
    return rows


def require_power_over(request: Any, choice: Choice) -> None:
    """Whoever approves must be able to see its effect on every index."""
    for family in {index.family for index in indices_concerned(choice)}:
        require(request, Power.OPERATE, family)


@require_safe
def choices(request: HttpRequest) -> HttpResponse:
    columns = [
        Column("What", lambda each: link(each.description[:160], "choice", each.position)),
        Column("Status", lambda each: badge(each.status)),
        Column("From", "first_day"),
        Column("By", "actor"),
        Column("Approved by", "approver"),
        Column("Recorded", "recorded_at"),
    ]
    filters = ChoiceFilter(request.GET, visible_choices(request).order_by("-position"))
    return list_page(request, _TITLE, filters, columns, "Nobody has chosen anything that a live index could depend on.")


def choice(request: HttpRequest, position: int) -> HttpResponse:
    def record(data: dict[str, Any]) -> HttpResponse:
        require_power_over(request, found)
        intake.approve(position, act_of(request, data["reason"]))
        messages.success(request, "It is approved.")
        return redirect("choices")

    found, form = get_object_or_404(visible_choices(request), position=position), ReasonForm.of(request)
    if response := submit(request, form, record):
        return response
    is_open = found.status == Choice.Status.OPEN
    effects = effects_for(request, found) if is_open else None
    facts = {
        "Status": badge(found.status),
        "Chosen by": found.actor,
        "Why": found.reason,
        "Recorded": found.recorded_at,
        "Event": event_link(found.cause),
        "Approved by": found.approver,
    }
    operates = is_open and bool(reach_of(request, Power.OPERATE))
    is_a_load = visible_loads(request).filter(position=found.cause, withdrawn_at=None).exists()
    return render_page(
        request,
        "ingestion/choice.html",
        f"Choice {position}",
        [(_TITLE, reverse("choices"))],
        choice=found,
        facts=facts,
        page=effects,
        effects=effects is not None
        and table(_EFFECT_COLUMNS, effects, "No coming level of a live index depends on it."),
        barred=operates and why_not_second(request.user.get_username(), found.actor),
        form=form if operates else None,
        read_with_it=operates and (loads := found.loads_read_with_it()) and loads & visible_loads(request),
        withdraw=operates and is_a_load and reverse("withdraw", args=[found.cause]),
    )


def _index_link(effect: Effect) -> Any:
    return link(effect.index.id, "index", effect.index.id)


_EFFECT_COLUMNS = [
    Column("Index", _index_link),
    Column("Last level", "index.last_level", number=True),
    Column("On", "day"),
    Column("With it", "level", number=True),
    Column("Without it", "without", number=True),
    Column("Basis points", lambda effect: decimals(effect.basis_points, 2), number=True),
    Column("Remark", "remark"),
]
