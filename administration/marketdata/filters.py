from typing import Any

import django_filters
from django.db.models import Q, QuerySet

from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.models import Load
from administration.web.access import Power, reach_of


class LoadFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(label="Kind", choices=[(name, name) for name in KINDS], empty_label="Any")
    file_name = django_filters.CharFilter(label="File name", lookup_expr="icontains")
    instrument = django_filters.CharFilter(label="Instrument", method="holding")

    def holding(self, loads: QuerySet[Load], field: str, name: str) -> QuerySet[Load]:
        return loads.filter(names__contains=[name])


def visible_loads(request: Any) -> QuerySet[Load]:
    """Market data is shared. Weights and universes belong to their family."""
    return Load.objects.filter(Q(family="") | reach_of(request, Power.INSPECT).on("family")).defer("names")
