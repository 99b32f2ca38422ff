"""Where each live index stands in its day."""

from datetime import timedelta
from typing import Any

import django_filters
from django.db.models import Case, F, IntegerField, Q, QuerySet, Value, When
from django.db.models.functions import Coalesce
from django.utils import timezone

from administration.closing.models import Close
from administration.indices.filters import matching
from administration.indices.models import Index
from administration.indices.visibility import visible_indices
from administration.web.access import Power

# Most pressing first.
STATUSES = ("failed", "held", "late", "to sign off", "waiting", "published", "scheduled", "by hand", "ended")
_A_DAY = timedelta(hours=24)


def standings(request: Any) -> QuerySet[Index]:
    """Each has a `status` and its `rank`. One counts as published from its close until its next session."""
    now, running = timezone.now(), visible_indices(request, Power.INSPECT).filter(stage__in=Index.RUNNING)
    is_planned = Q(close__after_run=F("last_run_id"))
    is_between = Q(close__due_at__gt=now) & ~Q(close__opens_at__lte=now) | ~is_planned
    status = Case(
        When(stage=Index.Stage.SUSPENDED, then=Value("held")),
        When(is_planned & Q(close__status=Close.Status.TO_SIGN_OFF), then=Value("to sign off")),
        When(is_between & Q(last_run__recorded_at__gt=now - _A_DAY), then=Value("published")),
        When(~is_planned, then=Value("scheduled")),
        When(close__status__in=["scheduled", "waiting"], close__cut_off_at__lt=now, then=Value("late")),
        When(close__status="scheduled", close__due_at__lte=now, then=Value("waiting")),
        default=Coalesce("close__status", Value("scheduled")),
    )
    rank = Case(*(When(status=each, then=at) for at, each in enumerate(STATUSES)), output_field=IntegerField())
    listed = running.select_related("close", "last_run").defer("reads", "last_run__inputs", "last_run__states")
    return listed.annotate(status=status).annotate(rank=rank)


def next_close(index: Index) -> Close | None:
    close = getattr(index, "close", None)
    return close if close and close.after_run == index.last_run_id else None


def detail_of(index: Index) -> str:
    if index.stage == Index.Stage.SUSPENDED:
        return "It is suspended."
    close = next_close(index)
    if close and close.status == Close.Status.BY_HAND:
        return "Its definition has no hours, so no timetable closes it."
    return close.detail if close else ""


class StandingFilter(django_filters.FilterSet):
    search = django_filters.CharFilter(label="Name or identifier", method=lambda rows, _, text: matching(rows, text))
    status = django_filters.ChoiceFilter(
        label="Status", choices=[(each, each.capitalize()) for each in STATUSES], empty_label="Any"
    )
