"""The portal's routes, and its pages about a whole family."""

from operator import itemgetter
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.views.decorators.http import require_safe

from administration.ledger.requests import act_of
from administration.web.access import Power, reach_of
from administration.web.downloads import table_response
from administration.web.pages import ReasonForm, page, render_page, submit
from administration.web.tables import Column, table
from administration.web.tags import badge, link, percent
from calculation.schedules import Rebalance
from governance.selection import deadlines, submission_pages
from governance.selection.family import Family
from governance.selection.models import Submission
from governance.selection.submission_pages import family_for, rebalance_asked
from governance.selection.template import template_for

_SUBMISSION_COLUMNS = [
    Column("Submission", lambda each: link(str(each.position), "submission", each.position), number=True),
    Column("Selection Day", "selection_day"),
    Column("Rebalance Day", "rebalance_day"),
    Column("Status", lambda each: format_html("{} {}", badge(each.status), badge("late") if each.late else "")),
    Column(
        "Kind", lambda each: "Correction" if each.corrects else "Extraordinary" if each.extraordinary else "Ordinary"
    ),
    Column("Submitted by", "submitter"),
    Column("Received", "received_at"),
]


def _deadline(family: Family, rebalance: Rebalance) -> str:
    deadline = family.close_of(rebalance.selection_day)
    has_passed = badge("late") if deadline < timezone.now() else ""
    return format_html("{} {}", f"{deadline:%Y-%m-%d %H:%M} {deadline.tzinfo}", has_passed)


@require_safe
def portal(request: HttpRequest) -> HttpResponse:
    families = Family.all_within(reach_of(request, Power.FOLLOW_SELECTIONS))
    if len(families) == 1:
        return redirect("family", families[0].id)
    columns = [
        Column("Family", lambda each: link(each.id, "family", each.id)),
        Column("Selection party", "mandate.party"),
        Column("Indices", lambda each: ", ".join(index.id for index in each.indices)),
    ]
    listed = table(columns, families, "No index that you see takes its weights from a selection party.")
    return render_page(request, "web/list.html", "Selections", table=listed)


@require_safe
def family(request: HttpRequest, family_id: str) -> HttpResponse:
    found = family_for(request, family_id)
    may_submit = reach_of(request, Power.SUBMIT).includes(family_id)

    def next_steps(rebalance: Rebalance, verb: str = "Submit", **more: str) -> str:
        query = {"day": rebalance.selection_day, **more}
        files = [
            link(text, "selection-template", family_id, query=query | {"format": text}) for text in ("xlsx", "csv")
        ]
        return format_html(
            "Template as {} or {}{}",
            *files,
            format_html(" · {}", link(verb, "submit", family_id, query=query)) if may_submit else "",
        )

    offered = found.open_selections()
    columns = [
        Column("Selection Day", "selection_day"),
        Column("Deadline", lambda each: _deadline(found, each)),
        Column("Rebalance Day", "rebalance_day"),
        Column("Screens run", lambda each: bool(found.mandate.screens) and found.standing(each).pool is None),
        Column("Next", next_steps),
    ]
    past_columns = [
        Column("Selection Day", "selection_day"),
        Column("Rebalance Day", "rebalance_day"),
        Column("If it was wrong", lambda each: next_steps(each, "Correct the weights", correct="yes")),
    ]
    past = found.correctable_selections()
    standing = found.standing(offered[0]) if offered else None
    index, drifted = found.drifted_weights
    targets, groups = (standing.targets, standing.groups) if standing else ({}, {})
    weight_columns = [
        Column("Instrument", itemgetter(0)),
        Column("Group", lambda row: groups.get(row[0])),
        Column("Last target", lambda row: percent(targets.get(row[0])), number=True),
        Column("Drifted", lambda row: percent(row[1], 4), number=True),
    ]
    may_review, today = reach_of(request, Power.OPERATE).includes(family_id), timezone.localdate()
    facts: dict[str, Any] = {
        "Selection party": found.mandate.party,
        "Indices": ", ".join(each.id for each in found.indices),
    }
    facts["Missed in a row"] = f"{found.misses_in_a_row()} of {found.mandate.misses_to_terminate}"
    for name, due in deadlines.list_reviews_due(found).items():
        when = link(due, "review-list", family_id, name) if may_review else str(due)
        facts[f"Next review of {name.replace('_', ' ')}"] = format_html(
            "{} {}", when, badge("overdue") if due < today else ""
        )
    return render_page(
        request,
        "selection/family.html",
        family_id,
        [("Selections", reverse("portal"))],
        facts=facts,
        may_submit=may_submit,
        is_eligible=found.misses_in_a_row() >= found.mandate.misses_to_terminate,
        selections=table(columns, offered, "No Selection Day is planned."),
        past=table(past_columns, past) if past else None,
        submissions=table(
            _SUBMISSION_COLUMNS,
            Submission.objects.filter(family=family_id).defer("verdicts").order_by("-position")[:50],
            "Nothing has been submitted yet.",
        ),
        drift_index=index,
        weights=table(weight_columns, sorted(drifted.items()), "The index has no composition yet."),
    )


@require_safe
def template(request: HttpRequest, family_id: str) -> HttpResponse:
    found = family_for(request, family_id)
    rebalance = rebalance_asked(request, found)
    columns, rows = template_for(found, rebalance, "correct" in request.GET)
    return table_response(f"{family_id}-{rebalance.selection_day}", request.GET.get("format", "xlsx"), columns, rows)


def review_list(request: HttpRequest, family_id: str, name: str) -> HttpResponse:
    def record(data: dict[str, Any]) -> HttpResponse:
        deadlines.record_list_review(found, name, act_of(request, data["reason"]))
        return redirect("family", family_id)

    found, form = family_for(request, family_id), ReasonForm.of(request)
    introduction = "Record that the list was reviewed and stands. To change it, change the definition."
    context = {"form": form, "introduction": introduction, "button": "Record the review"}
    crumbs = [(family_id, reverse("family", args=[family_id]))]
    return submit(request, form, record) or render_page(
        request, "web/form.html", f"Review of {name.replace('_', ' ')}", crumbs, 200, **context
    )


urlpatterns = [
    page("selections/", portal, "portal", Power.FOLLOW_SELECTIONS),
    page("selections/<slug:family_id>/", family, "family", Power.FOLLOW_SELECTIONS),
    page("selections/<slug:family_id>/template/", template, "selection-template", Power.FOLLOW_SELECTIONS),
    page("selections/<slug:family_id>/submit/", submission_pages.send, "submit", Power.SUBMIT),
    page("selections/<slug:family_id>/lists/<slug:name>/", review_list, "review-list", Power.OPERATE),
    page(
        "submissions/<int:position>/",
        submission_pages.submission,
        "submission",
        Power.FOLLOW_SELECTIONS,
        Power.CORRESPOND,
    ),
    page("submissions/<int:position>/file/", submission_pages.file, "submission-file", Power.FOLLOW_SELECTIONS),
    page("submissions/<int:position>/return/", submission_pages.take_back, "return-submission", Power.OPERATE),
    page("submissions/<int:position>/announce/", submission_pages.announce, "announce", Power.OPERATE),
]
