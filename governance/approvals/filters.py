from typing import Any

import django_filters
from django.db.models import Q, QuerySet

from administration.web.access import Power, reach_of
from governance.approvals.models import Committee, Conflict, Proposal


class ProposalFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(label="Status", choices=Proposal.Status.choices, empty_label="Any")
    family = django_filters.CharFilter(label="Family")


def visible_committees(request: Any) -> QuerySet[Committee]:
    inside = reach_of(request, Power.INSPECT), reach_of(request, Power.SIT)
    if not any(inside):
        return Committee.objects.none()
    return Committee.objects.filter(Q(family="") | inside[0].on("family") | inside[1].on("family"))


def visible_conflicts(request: Any) -> QuerySet[Conflict]:
    return Conflict.objects.filter(
        Q(account=request.user.get_username()) | reach_of(request, Power.OVERSEE).on("family")
    )
