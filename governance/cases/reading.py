"""Who sees a case, and what they see of it."""

from typing import Any

import django_filters
from django.db.models import Q, QuerySet

from administration.ledger.payloads import payload_of
from administration.web.access import Power, reach_of
from administration.web.documents import Section
from governance.cases.handling import story_of
from governance.cases.kinds import KINDS, Hold
from governance.cases.models import Case


def _inside(request: Any) -> Q:
    reach = reach_of(request, Power.FOLLOW_CASES)
    return Q(position__gt=0) if reach.everything else Q(families__contained_by=list(reach.families))


def visible_cases(request: Any) -> QuerySet[Case]:
    """Those of the account's families, the consultations on indices that it sees, and its own complaints."""
    viewing = reach_of(request, Power.VIEW)
    consulted = Q(is_public=True) & (Q() if viewing.everything else Q(families__overlap=list(viewing.families)))
    cases = Case.objects.filter(
        _inside(request)
        | consulted
        | Q(kind="complaint", opened_by=request.user.get_username() if request.user.is_authenticated else "")
    )
    confidential = [name for name, kind in KINDS.items() if kind.is_confidential]
    return cases if reach_of(request, Power.OVERSEE).everything else cases.exclude(kind__in=confidential)


def cases_seen_inside(request: Any) -> QuerySet[Case]:
    return visible_cases(request).filter(_inside(request))


def sees_inside(request: Any, case: Case) -> bool:
    return Case.objects.filter(_inside(request), position=case.position).exists()


def holds_on(request: Any, case: Case) -> list[Hold]:
    return KINDS[case.kind].holds(case) if sees_inside(request, case) else []


def record_of(request: Any, case: Case) -> list[Section]:
    is_inside, sections = sees_inside(request, case), KINDS[case.kind].sections(case)
    facts = [
        case.kind.capitalize(),
        ", ".join(case.indices),
        f"{case.opened_at:%Y-%m-%d}",
        case.outcome or case.status.capitalize(),
        case.due,
    ]
    opening = Section("The matter", case.reason, ["Kind", "Indices", "Opened", "Status", "Next due"], [facts])
    if case.is_public:
        comments = case.notes.filter(kind="comment").order_by("position")
        comments = (
            comments if is_inside else comments.filter(Q(confidential=False) | Q(author=request.user.get_username()))
        )
        answers = dict(case.notes.filter(kind="answer").order_by("position").values_list("answers", "text"))
        rows = [
            [each.author + " (confidential)" * each.confidential, each.text, answers.get(each.position)]
            for each in comments
        ]
        sections.append(Section("Comments and answers", "", ["From", "Comment", "Answer"], rows))
    if is_inside:
        events = story_of(case).reverse()
        rows = [
            [
                str(each.position),
                f"{each.recorded_at:%Y-%m-%d %H:%M}",
                each.actor,
                payload_of(each).summary(),
                each.reason,
            ]
            for each in events
        ]
        sections.append(Section("The record, newest first", "", ["Event", "When (UTC)", "Who", "What", "Why"], rows))
    return [opening, *sections]


class CaseFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(
        label="Kind", choices=lambda: [(name, name.capitalize()) for name in KINDS], empty_label="Any"
    )
    status = django_filters.ChoiceFilter(label="Status", choices=Case.Status.choices, empty_label="Any")
    index = django_filters.CharFilter(
        label="Index", method=lambda rows, _, value: rows.filter(indices__contains=[value])
    )
