"""An outside calculation agent's levels against our own."""

from datetime import date
from decimal import Decimal
from typing import Any

from administration.indices.queries.levels import levels_of
from administration.ledger.log import Act, head_position, writing
from administration.marketdata.market import LedgerMarket
from administration.marketdata.stored import AFTER_ALL, BEFORE_ALL
from administration.web.documents import Section
from governance.cases import handling
from governance.cases.kinds import CaseKind
from governance.cases.models import Case
from governance.cases.steps import CaseStep, long_text
from governance.oversight.models import Record
from governance.oversight.records import standing_mandates

BREAK, CLERK = "break", "system:reconciliation"


def agents() -> list[Record]:
    return [mandate for mandate in standing_mandates() if mandate.content["series"]]


def _breaks(mandate: Record) -> list[list[str]]:
    """Over the days that both have reached. There, a level that only one side has is a break too."""
    series, tolerance = mandate.content["series"], Decimal(str(mandate.content["tolerance"] or 0)) / 10_000
    days, values = LedgerMarket(head_position()).prices.window([series], BEFORE_ALL, AFTER_ALL).series(series)
    theirs = dict(zip(days.tolist(), map(str, values.tolist()), strict=True))
    ours = dict(levels_of(mandate.index).values_list("date", "level"))
    if not ours or not theirs:
        return []

    def agree(day: date) -> bool:
        if day not in ours or day not in theirs:
            return False
        return abs(Decimal(theirs[day]) - Decimal(ours[day])) <= tolerance * Decimal(ours[day])

    first, last = max(min(ours), min(theirs)), min(max(ours), max(theirs))
    return [
        [str(day), ours.get(day, "none"), theirs.get(day, "none")]
        for day in sorted(ours.keys() | theirs.keys())
        if first <= day <= last and not agree(day)
    ]


def reconcile(mandate: Record) -> int:
    """Returns the number of new breaks. One that a case lists already is not raised again."""
    breaks = _breaks(mandate)
    with writing():
        cases = Case.objects.filter(kind=BREAK, indices__contains=[mandate.index]).order_by("position")
        listed = {tuple(row) for case in cases for row in case.content["breaks"]}
        if not (new := [row for row in breaks if tuple(row) not in listed]):
            return 0
        act = Act(CLERK, f"The levels of {mandate.content['party']} differ from ours, first on {new[0][0]}.")
        if case := cases.exclude(status=Case.Status.CLOSED).last():
            handling.update(case, "Further breaks", act, {"breaks": case.content["breaks"] + new})
        else:
            handling.open_case(BREAK, f"Break in {mandate.index}", [mandate.index], {"breaks": new}, act)
    return len(new)


class ExplainBreak(CaseStep):
    name, title, kinds = "explain", "Explain and close it", (BREAK,)
    introduction = "If our level is the wrong one, load the right data as well: that opens a correction case."
    reason = long_text("The cause, and who mends it")

    def perform(self, data: dict[str, Any], act: Act) -> str:
        handling.close(self.target, "Explained", act)
        return self.back


class BreakCase(CaseKind):
    name = BREAK

    def sections(self, case: Case) -> list[Section]:
        return [Section("Breaks", "", ["Date", "Ours", "The agent's"], case.content["breaks"])]
