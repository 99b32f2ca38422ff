import django_filters

from administration.ledger.models import Job
from administration.ledger.payloads import EVENT_TYPES
from administration.web.tables import PositionFilter, date_filter


class EventFilter(django_filters.FilterSet):
    type = django_filters.ChoiceFilter(
        label="Type", choices=lambda: [(name, name) for name in sorted(EVENT_TYPES)], empty_label="Any"
    )
    subject = django_filters.CharFilter(label="Subject")
    actor = django_filters.CharFilter(label="Actor")
    recorded_from = date_filter("recorded_at", "date__gte", "Recorded from")
    recorded_to = date_filter("recorded_at", "date__lte", "Recorded to")
    after = PositionFilter("position", "gt", label="After position")


class JobFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(label="Status", choices=Job.Status.choices, empty_label="Any")
    subject = django_filters.CharFilter(label="Subject")
