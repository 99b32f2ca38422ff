"""From what triggers a termination to the final level."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.utils import timezone

from administration.indices.events import FinalDaySet, StageChanged
from administration.indices.models import Index
from administration.indices.runs.calculation_range import next_day_of
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, append
from administration.publication.notices import give_notice
from administration.web.access import Power
from administration.web.documents import Section
from administration.web.pages import DayField
from governance.approvals.models import Proposal
from governance.cases import handling
from governance.cases.kinds import CaseDecision, CaseKind
from governance.cases.models import Case
from governance.cases.steps import CaseStep, IndexStep, long_text
from governance.lifecycle.consulting import TERMINATION, days_ahead, require_consulted

CLERK = "system:terminations"


def open_termination(indices: Sequence[Index], act: Act) -> Case | None:
    """For those that have no such case yet, and in turn for what stands on them."""
    taken = {name for case in handling.unclosed(TERMINATION) for name in case.indices}
    if not (indices := [each for each in indices if each.stage in Index.RUNNING and each.id not in taken]):
        return None
    names = [index.id for index in indices]
    content = {"is_material": not all(map(_has_reached_zero, indices))}
    case = handling.open_case(TERMINATION, f"Termination of {', '.join(names)}", names, content, act)
    for dependant in _dependants(case) if content["is_material"] else ():
        open_termination([dependant], Act(CLERK, "An index that it stands on is to be terminated."))
    return case


class ProposeTermination(IndexStep):
    name, title = "terminate", "Propose its termination"
    reason = long_text("Why", "Users read this in the consultation and the notice.")

    def perform(self, data: dict[str, Any], act: Act) -> str:
        if (case := open_termination([self.target], act)) is None:
            raise ConflictError(f"{self.target.id} has a termination case already")
        return handling.address_of(case)


class PutTermination(CaseStep):
    name, title, kinds = "put-termination", "Put the termination to the committee", (TERMINATION,)
    final_day = DayField(
        help_text="The period of notice runs from the vote. An index at zero, or suspended, may end on its last close."
    )

    def perform(self, data: dict[str, Any], act: Act) -> str:
        case, day = self.target, data["final_day"]
        _require_possible(case, day)
        impact = {index.id: f"{index.last_level} on {index.last_date}" for index in case.listed()}
        handling.propose(
            case, Termination.kind, f"{case.title}, after {day}", {"final_day": str(day)}, impact, Power.SIT, act
        )
        return self.back


class Termination(CaseDecision):
    kind = "terminate"

    def take_effect(self, proposal: Proposal, act: Act) -> None:
        case, day = self.case(proposal), date.fromisoformat(proposal.content["final_day"])
        _require_possible(case, day)
        for name in case.indices:
            append(FinalDaySet(index=name), Act(act.actor, case.reason), name, day, case.position)
        give_notice(
            TERMINATION,
            case.listed(),
            [f"The reason: {case.reason}", f"Nothing is calculated after {day}."],
            act,
            case.position,
        )
        handling.update(case, f"Approved, with {day} as the final day", act, status="ordered", due=day)
        finish_due()


def finish_due() -> None:
    """An index ends once its final level is published and nothing about it is under review."""
    for case in handling.unclosed(TERMINATION).filter(status=Case.Status.ORDERED):
        if all(_is_complete(index) for index in case.listed()):
            act = Act(CLERK, case.reason)
            for index in case.listed():
                append(StageChanged(index=index.id, stage="terminated"), act, index.id, index.last_date, case.position)
            finals = "\n".join(
                f"{each.id}: {each.last_level or 'withheld'} on {each.last_date}." for each in case.listed()
            )
            give_notice("final level", case.listed(), [finals], act, case.position)
            handling.close(case, "Terminated", Act(CLERK))


class TerminationCase(CaseKind):
    name, needs_sign_off = TERMINATION, True

    def sections(self, case: Case) -> list[Section]:
        rows = [
            [each.id, each.stage.capitalize(), each.last_level, each.last_date, each.final_date]
            for each in case.listed()
        ]
        waiting = f"{len(_dependants(case))} live indices stand on it." if _dependants(case) else ""
        return [Section("Indices", waiting, ["Index", "Stage", "Last level", "On", "Final day"], rows)]


def _has_reached_zero(index: Index) -> bool:
    return bool(index.last_run and index.last_run.ended)


def _is_complete(index: Index) -> bool:
    assert index.last_date and index.final_date
    return not index.unapplied_from and (
        _has_reached_zero(index)
        or (index.stage == Index.Stage.SUSPENDED and timezone.localdate() > index.final_date)
        or next_day_of(index) > index.final_date
    )


def _dependants(case: Case) -> list[Index]:
    """Those that still read its indices, or are about to."""
    listed = Index.objects.filter(stage__in=Index.RUNNING, underlyings__overlap=case.indices).exclude(
        id__in=case.indices
    )
    return [
        index
        for index in listed.order_by("id")
        if any(
            version and set(version.definition.underlying_indices) & set(case.indices)
            for version in (index.current_definition, index.coming_definition)
        )
    ]


def _require_possible(case: Case, day: date) -> None:
    indices = case.listed()
    if not all(map(_has_reached_zero, indices)):
        if not case.content["is_material"]:
            raise ConflictError("Its level is no longer zero; drop this case")
        require_consulted(case)
    for index in indices:
        has_stopped = _has_reached_zero(index) or index.stage == Index.Stage.SUSPENDED
        earliest = max(index.last_date or day, date.min if has_stopped else days_ahead(case, "termination_notice_days"))
        if day < earliest:
            raise ConflictError(f"The final day of {index.id} can be {earliest} at the earliest")
    for dependant in _dependants(case):
        coming = dependant.coming_definition
        moves_off = (
            coming
            and coming.effective_from
            and coming.effective_from <= day
            and not set(coming.definition.underlying_indices) & set(case.indices)
        )
        if not (moves_off or (dependant.final_date and dependant.final_date <= day) or _has_reached_zero(dependant)):
            raise ConflictError(f"{dependant.id} is live and stands on it; first change or terminate that, by {day}")
