"""What the page and the record of a correction case show."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.urls import reverse

from administration.indices.models import Index
from administration.indices.runs.holds import holding
from administration.indices.runs.staleness import names_read
from administration.ledger.models import Event
from administration.ledger.payloads import payload_of
from administration.marketdata.models import Finding
from administration.web.access import Power
from administration.web.documents import Section
from calculation.arrays import ONE_DAY
from governance.cases.handling import address_of
from governance.cases.kinds import CaseKind, Hold
from governance.cases.models import Case
from governance.corrections.impact import DECISIONS, Impact, IndexImpact, basis_points
from governance.corrections.reopening import unrestated_cases
from governance.corrections.reviewing import CORRECTION, impact_in, route

_FINDINGS_SHOWN = 10


class CorrectionCase(CaseKind):
    name, needs_sign_off = CORRECTION, True

    def sections(self, case: Case) -> list[Section]:
        if (impact := impact_in(case)) is None:
            problem = case.content.get("problem")
            return [
                Section(
                    "Impact",
                    f"It cannot be calculated until the data is mended: {problem}"
                    if problem
                    else "No data has changed since the last decision.",
                )
            ]
        events = Event.objects.filter(position__in=case.content["causes"]).order_by("position")
        causes = [[str(each.position), payload_of(each).summary(), each.actor, each.reason] for each in events]
        overview = [
            [
                each.index,
                each.first,
                sum(old != new for _, old, new in each.days),
                f"{each.largest_basis_points:+.2f}",
                each.largest_on,
            ]
            for each in impact.indices
        ]
        return [
            Section(
                "Impact",
                route(case, impact)[1],
                ["Index", "From", "Levels that differ", "Largest, in basis points", "On"],
                overview,
            ),
            *_next_closes(impact),
            Section("Causes", "", ["Event", "What", "Who", "Why"], causes),
            *(section for each in impact.indices for section in (_attribution(each), _levels(each))),
        ]

    def holds(self, case: Case) -> list[Hold]:
        if not case.is_undecided:
            return []
        if case.content.get("causes"):
            return [_finding_as_hold(each) for each in _findings_that_hold(case)]
        text = "{} was not restated. To restate its levels after all, reopen it."
        return [
            Hold(text.format(each), "Open case", address_of(each), Power.FOLLOW_CASES)
            for each in unrestated_cases(case.indices)
        ]

    def charts(self, case: Case) -> dict[str, list[dict[str, Any]]]:
        impact = impact_in(case)
        return {
            each.index: [
                {"label": label, "points": [(row[0], row[column]) for row in each.days if row[column]]}
                for column, label in ((1, "Published"), (2, "Corrected"))
            ]
            for each in (impact.indices if impact else ())
        }


def _findings_that_hold(case: Case) -> list[Finding]:
    if not Finding.objects.filter(status=Finding.Status.OPEN, index="").exists():
        return []
    found = dict[str, Finding]()
    for index in Index.objects.filter(id__in=case.indices).select_related("current_definition").order_by("id"):
        assert index.last_date is not None
        asked = [(kind, name) for kind, names in names_read(index).items() for name in names]
        withdrawn = (case.content.get("basis") or {}).get("withdrawn", {}).get(index.id)
        through = date.fromisoformat(withdrawn) - ONE_DAY if withdrawn else index.last_date
        found |= {each.id: each for each in holding(index, asked, through)}
    return list(found.values())[:_FINDINGS_SHOWN]


def _finding_as_hold(finding: Finding) -> Hold:
    about = f"{finding.instrument} on {finding.date}: {finding.message}"
    text = f"A restatement cannot be approved until this finding is decided. {about}."
    return Hold(text, "Open finding", reverse("finding", args=[finding.id]), Power.INSPECT)


def _next_closes(impact: Impact) -> list[Section]:
    rows = [
        [each.index, DECISIONS[decision], close.day, close.level, _against_restating(each, decision), close.problem]
        for each in impact.indices
        for decision, close in each.next_closes.items()
    ]
    header = ["Index", "Decision", "Date", "Level", "Against restating, in basis points", "Why there is none"]
    width = len(header) - (not any(row[-1] for row in rows))
    text = "It uses that day's data where it has come, and unchanged prices otherwise."
    return [Section("The next close after each decision", text, header[:width], [row[:width] for row in rows])] * bool(
        rows
    )


def _against_restating(impact: IndexImpact, decision: str) -> str | None:
    size = basis_points(impact.next_closes["restate"].level, impact.next_closes[decision].level)
    return None if size is None or decision == "restate" else f"{size:+.2f}"


def _attribution(impact: IndexImpact) -> Section:
    rows = [
        [
            f"Event {' with '.join(map(str, part.events))}" if part.events else "Earlier cases that were not restated",
            f"{part.at_largest:+f}",
            f"{part.at_last:+f}",
        ]
        for part in impact.parts
    ]
    whole = [f"{sum((Decimal(row[column]) for row in rows), Decimal()):+f}" for column in (1, 2)]
    header = ["Cause", f"At the largest, on {impact.largest_on}", f"At the last close, on {impact.days[-1][0]}"]
    return Section(
        f"{impact.index}: the difference by cause, in points", "", header, [*rows, ["Whole difference", *whole]]
    )


def _levels(impact: IndexImpact) -> Section:
    rows = [
        [day, old, new, None if (size := basis_points(old, new)) is None else f"{size:+.2f}"]
        for day, old, new in impact.days
        if old != new
    ]
    return Section(f"{impact.index}: old against new", "", ["Date", "Published", "Corrected", "Basis points"], rows)
