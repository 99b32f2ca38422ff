"""A change of methodology, from its proposal to its notice."""

import difflib
import json
from datetime import date
from typing import Any

from django import forms

from administration.indices.definitions import defining
from administration.indices.definitions.previews import require_fresh_start, require_hand_over, try_definition
from administration.indices.models import Index
from administration.ledger import blobs
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act
from administration.publication.notices import give_notice, tell_dependants
from administration.web.access import Power
from administration.web.documents import Section
from administration.web.pages import DayField
from calculation.definition.parsing import parse_definition
from calculation.errors import CalculationError
from governance.approvals.models import Proposal
from governance.cases import handling
from governance.cases.kinds import CaseDecision, CaseKind
from governance.cases.models import Case
from governance.cases.steps import CaseStep, IndexStep, long_text
from governance.lifecycle.consulting import CHANGE, days_ahead, require_consulted

_SIDES = ("Present", "Proposed")
_REPLACES = "It revokes the change that was approved before, which has published no level."


class ProposeChange(IndexStep):
    name, title = "change", "Propose a change of methodology"
    definition = forms.CharField(
        widget=forms.Textarea({"rows": 22, "class": "code", "spellcheck": "false"}), strip=False
    )
    is_material = forms.BooleanField(label="It is material, so users are consulted", required=False, initial=True)
    replaces_approved = forms.BooleanField(
        label="It replaces the approved change that is not yet in force",
        required=False,
        help_text="To revoke that change and keep the present rules, leave the definition as it is.",
    )
    reason = long_text("Why", "Users read this in the consultation and the notice.")

    def prepare(self) -> None:
        self.initial = {"definition": self.target.current_definition.source}
        if not self.target.coming_definition:
            self.fields["replaces_approved"].widget = forms.HiddenInput()

    def ahead(self, data: dict[str, Any]) -> dict[str, Any]:
        source = data["definition"].replace("\r\n", "\n")
        coming = self.target.coming_definition if data["replaces_approved"] else None
        defining.require_amendable(self.target, parse_definition(source), coming.position if coming else None)
        trials = [_back_test(self.target, each) for each in (self.target.current_definition.source, source)]
        require_hand_over(self.target, parse_definition(source))
        return {
            "definition": source,
            "replaces": coming and coming.position,
            "back_tests": json.dumps(trials, default=str).encode(),
        }

    def perform(self, data: dict[str, Any], act: Act) -> str:
        index, stored = self.target, blobs.store(data["back_tests"])
        if case := handling.unclosed(CHANGE).filter(indices__contains=[index.id]).first():
            raise ConflictError(f"{case} is open already; finish or drop that one")
        content = {"old": index.current_definition.source, "new": data["definition"], "back_tests": stored}
        content |= {"is_material": data["is_material"], "replaces": data["replaces"]}
        return handling.address_of(
            handling.open_case(
                CHANGE, f"Change to the methodology of {index.id}", [index.id], content, act, blobs=[stored]
            )
        )


class PutChange(CaseStep):
    name, title, kinds = "put-change", "Put the change to the committee", (CHANGE,)
    effective_date = DayField(help_text="The first day under the new rules. The period of notice runs from the vote.")

    def perform(self, data: dict[str, Any], act: Act) -> str:
        case, day = self.target, data["effective_date"]
        _require_possible(case, day)
        old, new = (levels[-1][1] if levels else "none" for levels in _back_tests(case))
        impact = {"Back-tested last level": f"{old} under the present rules, and {new} under the proposed"}
        handling.propose(
            case, Change.kind, f"{case.title}, from {day}", {"effective_date": str(day)}, impact, Power.SIT, act
        )
        return self.back


class Change(CaseDecision):
    kind = "change a methodology"

    def take_effect(self, proposal: Proposal, act: Act) -> None:
        case, day = self.case(proposal), date.fromisoformat(proposal.content["effective_date"])
        _require_possible(case, day)
        defining.amend(
            case.indices[0],
            case.content["new"],
            day,
            Act(act.actor, case.reason),
            case.position,
            case.content.get("replaces"),
        )
        rules = f"The old rule is marked - and the new one +:\n{_difference(case, 0)}"
        effect = (
            f"It takes effect on {day}. Earlier levels stand, and the index goes on from its last close before then."
        )
        give_notice(
            CHANGE,
            case.listed(),
            [f"The reason: {case.reason}", rules, effect, *[_REPLACES] * bool(case.content.get("replaces"))],
            act,
            case.position,
        )
        below = f"The methodology of an index that it stands on changes on {day}."
        tell_dependants("change", case.listed(), below, act, case.position)
        handling.close(case, f"Approved, from {day}", act)


class ChangeCase(CaseKind):
    name = CHANGE

    def sections(self, case: Case) -> list[Section]:
        old, new = (dict(levels) for levels in _back_tests(case))
        shared = sorted(old.keys() & new.keys())
        year_ends = list({day[:4]: day for day in shared}.values())
        rows = [[day, old[day], new[day]] for day in sorted({*shared[:1], *year_ends}, reverse=True)]
        material = (
            "The change is material." if case.content["is_material"] else "The change is proposed as not material."
        )
        if not (old and new):
            material += " Rules that the data of the early years does not fit have no back-test."
        if case.content.get("replaces"):
            material += f" {_REPLACES}"
        return [
            Section("The difference between the definitions", _difference(case, 2), is_code=True),
            Section(f"Back-tests as of {case.opened_at:%Y-%m-%d %H:%M} UTC", material, ["Date", *_SIDES], rows),
        ]

    def charts(self, case: Case) -> dict[str, list[dict[str, Any]]]:
        return {
            case.indices[0]: [
                {"label": side, "points": levels} for side, levels in zip(_SIDES, _back_tests(case), strict=True)
            ]
        }


def _back_test(index: Index, source: str) -> list[tuple[date, str]]:
    """Return the levels that a definition would have given, or none if the data that it needs is too recent."""
    try:
        return try_definition(source).levels
    except CalculationError:
        assert index.last_date is not None
        if source != index.current_definition.source:
            require_fresh_start(parse_definition(source), index.last_date)
        return []


def _require_possible(case: Case, day: date) -> None:
    require_consulted(case)
    defining.require_amendable(
        index := Index.named(case.indices[0]), parse_definition(case.content["new"]), case.content.get("replaces")
    )
    if day < (earliest := days_ahead(case, "change_notice_days")):
        raise ConflictError(f"With its period of notice, the change can take effect on {earliest} at the earliest")
    if index.last_date and day <= index.last_date:
        raise ConflictError(f"{index.id} is published through {index.last_date}, so {day} is too early")


def _back_tests(case: Case) -> list[list[list[str]]]:
    return json.loads(blobs.fetch(case.content["back_tests"]))


def _difference(case: Case, context: int) -> str:
    old, new = (case.content[side].splitlines() for side in ("old", "new"))
    lines = difflib.unified_diff(old, new, n=context, lineterm="")
    return "\n".join("…" if line.startswith("@@") else line for line in list(lines)[3:])
