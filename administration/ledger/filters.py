import django_filters
from django.db.models import QuerySet

from administration.ledger.log import position_at
from administration.ledger.models import Job
from administration.ledger.payloads import EVENT_TYPES
from administration.web.tables import PositionFilter, date_filter


class KnownAtFilter(django_filters.CharFilter):
    """For rows that never change, and whose key is a position."""

    def __init__(self) -> None:
        super().__init__(label="Known at", help_text="A ledger position, or an ISO time; UTC by default.")

    def filter(self, rows: QuerySet, value: str) -> QuerySet:
        return rows.filter(position__lte=position_at(value)) if value else rows


class EventFilter(django_filters.FilterSet):
    type = django_filters.ChoiceFilter(
        label="Type", choices=lambda: [(name, name) for name in sorted(EVENT_TYPES)], empty_label="Any"
    )
    subject = django_filters.CharFilter(label="Subject")
    actor = django_filters.CharFilter(label="Actor")
    recorded_from = date_filter("recorded_at", "date__gte", "Recorded from")
    recorded_to = date_filter("recorded_at", "date__lte", "Recorded to")
    after = PositionFilter("position", "gt", label="After position")
    known_at = KnownAtFilter()


class JobFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(label="Status", choices=Job.Status.choices, empty_label="Any")
    subject = django_filters.CharFilter(label="Subject")
