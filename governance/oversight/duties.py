"""What falls due by itself."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from django.urls import reverse
from django.utils import timezone

from administration.indices.models import Index
from administration.indices.visibility import visible_indices
from administration.ledger.models import Event
from administration.web.access import Power, reach_of
from governance.cases.handling import address_of, story_of
from governance.cases.kinds import KINDS
from governance.cases.models import Case
from governance.cases.reading import sees_inside, visible_cases
from governance.oversight.records import A_YEAR, REVIEW, STATEMENT, latest_record, standing_mandates
from governance.selection.deadlines import list_reviews_due
from governance.selection.family import Family


class Duty(NamedTuple):
    due: date
    what: str
    page: str

    @property
    def is_overdue(self) -> bool:
        return self.due < timezone.localdate()


def duties_of(request: Any) -> list[Duty]:
    """Earliest first."""
    reach = reach_of(request, Power.FOLLOW_CASES)
    running = visible_indices(request, Power.FOLLOW_CASES).filter(stage__in=Index.RUNNING)
    duties = [duty for index in running for duty in _of_index(index)]
    duties += [duty for case in visible_cases(request) for duty in _of_case(case) if sees_inside(request, case)]
    duties += [
        Duty(each.due, f"Review the mandate: {each.title}", reverse("oversight", args=[each.index]))
        for each in standing_mandates()
        if each.due and running.filter(id=each.index).exists()
    ]
    for family in Family.all_within(reach_of(request, Power.FOLLOW_SELECTIONS)):
        if reach.includes(family.id) and family.governing[0].stage in Index.RUNNING:
            page = reverse("family", args=[family.id])
            duties += [
                Duty(due, f"Review the list {name} of {family.id}", page)
                for name, due in list_reviews_due(family).items()
            ]
    return sorted(duties)


def _of_index(index: Index) -> Iterator[Duty]:
    page, launched = (
        reverse("oversight", args=[index.id]),
        Event.objects.get(position=index.live_since or 0).recorded_at.date(),
    )
    review, statement = latest_record(REVIEW, index.id), latest_record(STATEMENT, index.id)
    yield Duty(review.due if review and review.due else launched + A_YEAR, f"Yearly review of {index.id}", page)
    changes = index.definitions.filter(position__gt=statement.position if statement else 0).exclude(effective_from=None)
    days = [statement.due if statement else launched, *changes.values_list("effective_from", flat=True)]
    yield Duty(min(filter(None, days)), f"Review the benchmark statement of {index.id}", page)


def _of_case(case: Case) -> Iterator[Duty]:
    if case.due:
        yield Duty(case.due, f"Next step on {case}", address_of(case))
    elif (
        case.status == Case.Status.CLOSED and KINDS[case.kind].needs_sign_off and not case.notes.filter(kind="sign-off")
    ):
        closed = story_of(case).filter(type="case.updated").reverse()[0]
        yield Duty(closed.recorded_at.date(), f"Sign off {case}", address_of(case))
