"""What falls due by itself."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.urls import reverse
from django.utils import timezone

from administration.indices.models import DefinitionVersion, Index
from administration.indices.visibility import visible_indices
from administration.ledger.models import Event
from administration.web.access import Power, reach_of
from governance.cases.handling import address_of
from governance.cases.kinds import KINDS
from governance.cases.models import Case
from governance.cases.reading import cases_seen_inside
from governance.oversight.models import Record
from governance.oversight.records import A_YEAR, REVIEW, STATEMENT, standing_mandates
from governance.selection.deadlines import list_reviews, list_reviews_due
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
    duties = [*_of_indices(running), *_of_cases(cases_seen_inside(request))]
    names = set(running.values_list("id", flat=True))
    duties += [
        Duty(each.due, f"Review the mandate: {each.title}", reverse("oversight", args=[each.index]))
        for each in standing_mandates()
        if each.due and each.index in names
    ]
    reviews = list(list_reviews())
    for family in Family.all_within(reach_of(request, Power.FOLLOW_SELECTIONS)):
        if reach.includes(family.id) and family.governing[0].stage in Index.RUNNING:
            page = reverse("family", args=[family.id])
            duties += [
                Duty(due, f"Review the list {name} of {family.id}", page)
                for name, due in list_reviews_due(family, reviews).items()
            ]
    return sorted(duties)


def _of_indices(indices: QuerySet[Index]) -> Iterator[Duty]:
    records = Record.objects.filter(kind__in=[REVIEW, STATEMENT]).order_by("position").only("kind", "index", "due")
    latest, changes = {(each.kind, each.index): each for each in records}, defaultdict(list)
    for change in DefinitionVersion.objects.exclude(effective_from=None).defer("source"):
        changes[change.index_id].append(change)
    launch = Event.objects.filter(position=OuterRef("live_since")).values("recorded_at__date")
    for name, launched in indices.values_list("id", Subquery(launch)):
        page, review, statement = (
            reverse("oversight", args=[name]),
            latest.get((REVIEW, name)),
            latest.get((STATEMENT, name)),
        )
        yield Duty(review.due if review and review.due else launched + A_YEAR, f"Yearly review of {name}", page)
        days = [each.effective_from for each in changes[name] if not statement or each.position > statement.position]
        due = min(filter(None, [statement.due if statement else launched, *days]))
        yield Duty(due, f"Review the benchmark statement of {name}", page)


def _of_cases(cases: QuerySet[Case]) -> Iterator[Duty]:
    signed = [name for name, kind in KINDS.items() if kind.needs_sign_off]
    unsigned = Q(status=Case.Status.CLOSED, kind__in=signed) & ~Q(notes__kind="sign-off")
    updates = Event.objects.filter(cause=OuterRef("position"), type="case.updated").order_by("-position")
    for case in cases.filter(Q(due__isnull=False) | unsigned).annotate(
        changed=Subquery(updates.values("recorded_at")[:1])
    ):
        if case.due:
            yield Duty(case.due, f"Next step on {case}", address_of(case))
        else:
            yield Duty(case.changed.date(), f"Sign off {case}", address_of(case))
