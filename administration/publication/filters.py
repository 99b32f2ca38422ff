import django_filters

from administration.ledger.filters import KnownAtFilter
from administration.web.tables import PositionFilter, date_filter


class NoticeFilter(django_filters.FilterSet):
    kind = django_filters.CharFilter(label="Kind", lookup_expr="iexact")
    known_at = KnownAtFilter()
    index = django_filters.CharFilter(
        label="Index", method=lambda rows, _, value: rows.filter(indices__contains=[value])
    )


class IssueFilter(django_filters.FilterSet):
    index = django_filters.CharFilter("index_id")
    start, through = date_filter("day", "gte", "From"), date_filter("day", "lte", "Through")
    after = PositionFilter("position", "gt", label="After position")
    known_at = KnownAtFilter()
