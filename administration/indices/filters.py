import django_filters
from django import forms
from django.db.models import Q, QuerySet

from administration.indices.models import Index
from administration.indices.runs.holds import concerning
from administration.indices.visibility import index_for
from administration.ledger.filters import KnownAtFilter
from administration.marketdata.models import Finding
from administration.web.tables import PositionFilter, date_filter


def matching(indices: QuerySet[Index], text: str) -> QuerySet[Index]:
    fields = ("id", "name", *(f"identifiers__{name}" for name in ("isin", "ric", "bloomberg", "wkn")))
    return indices.filter(Q(*((f"{name}__icontains", text) for name in fields), _connector=Q.OR))


class IndexFilter(django_filters.FilterSet):
    search = django_filters.CharFilter(label="Name or identifier", method=lambda rows, _, text: matching(rows, text))
    family = django_filters.CharFilter(label="Family")
    stage = django_filters.ChoiceFilter(label="Stage", choices=Index.Stage.choices, empty_label="Any")


class LevelFilter(django_filters.FilterSet):
    start = date_filter("date", "gte", "From")
    through = date_filter("date", "lte", "Through")
    # Applied before the other filters, when the levels are chosen.
    known_at = django_filters.CharFilter(
        label="Known at",
        widget=forms.TextInput({"placeholder": "Position or time"}),
        method=lambda levels, field, value: levels,
        help_text="A ledger position, or an ISO time. A time with no offset is UTC.",
    )


class RunFilter(django_filters.FilterSet):
    index = django_filters.CharFilter("index_id", label="Index")
    known_at = KnownAtFilter()


class FindingFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(label="Status", choices=Finding.Status.choices, empty_label="Any")
    instrument = django_filters.CharFilter(label="Instrument", method="naming")
    index = django_filters.CharFilter(label="Index", method="concerning")
    start = date_filter("date", "gte", "From")
    through = date_filter("date", "lte", "Through")

    def naming(self, findings: QuerySet[Finding], field: str, name: str) -> QuerySet[Finding]:
        return findings.filter(Q(instrument=name) | Q(names__contains=[name]))

    def concerning(self, findings: QuerySet[Finding], field: str, index_id: str) -> QuerySet[Finding]:
        return findings.filter(concerning(index_for(self.request, index_id) if self.request else Index.named(index_id)))


class VersionFilter(django_filters.FilterSet):
    start = date_filter("date", "gte", "From")
    through = date_filter("date", "lte", "Through")
    version = PositionFilter("version", "gte", label="From version")
