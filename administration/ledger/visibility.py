"""Which events and jobs somebody sees. With a grant for some families only, it is a list of what is allowed."""

from collections.abc import Callable, Collection, Iterable
from typing import Any

from django.db.models import Q, QuerySet

from administration.ledger.models import Event, Job
from administration.ledger.payloads import EVENT_TYPES
from administration.web.access import Power, reach_of

CONFIDENTIAL = "confidential:compliance"  # the subject of what only compliance may read
# Each gives the subjects that go with some families: `site/registries.py` lists them.
SUBJECTS: list[Callable[[Collection[str]], Iterable[str]]] = []


def family_subject(family: str) -> str:
    return f"family:{family}"


def _subjects(families: Collection[str]) -> list[str]:
    return [*map(family_subject, families), *(subject for provide in SUBJECTS for subject in provide(families))]


def visible_events(request: Any) -> QuerySet[Event]:
    reach = reach_of(request, Power.INSPECT)
    if reach.everything or not reach:
        events = Event.objects.all() if reach else Event.objects.none()
        return events if reach_of(request, Power.OVERSEE).everything else events.exclude(subject=CONFIDENTIAL)
    shared = [name for name, payload in EVENT_TYPES.items() if payload.is_shared]
    return Event.objects.filter(Q(subject__in=_subjects(reach.families)) | Q(type__in=shared))


def visible_jobs(request: Any, power: Power = Power.INSPECT) -> QuerySet[Job]:
    reach = reach_of(request, power)
    return Job.objects.all() if reach.everything else Job.objects.filter(subject__in=_subjects(reach.families))
