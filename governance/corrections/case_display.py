"""What the page and the record of a correction case show."""

from decimal import Decimal
from typing import Any

from administration.ledger.models import Event
from administration.ledger.payloads import payload_of
from administration.web.documents import Section
from governance.cases.kinds import CaseKind
from governance.cases.models import Case
from governance.corrections.impact import IndexImpact, basis_points
from governance.corrections.reviewing import CORRECTION, impact_in, route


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
                    else "No data has changed.",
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
            Section("Causes", "", ["Event", "What", "Who", "Why"], causes),
            *(section for each in impact.indices for section in (_attribution(each), _levels(each))),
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
