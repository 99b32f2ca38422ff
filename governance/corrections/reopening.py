"""Taking up a correction again that was rejected, or that was made only from then on."""

from collections.abc import Collection
from typing import Any

from administration.indices.events import LevelsQueried
from administration.indices.models import Index
from administration.indices.runs.restating import causes_among
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, append, head_position
from governance.approvals.models import Proposal
from governance.cases import handling
from governance.cases.models import Case
from governance.cases.steps import CaseStep, long_text
from governance.corrections import reviewing
from governance.corrections.reviewing import CLERK, CORRECTION


def was_left_unrestated(case: Case) -> bool:
    """Say whether a case was closed by a decision to let its published levels stand."""
    if case.kind != CORRECTION or case.status != Case.Status.CLOSED:
        return False
    approved = handling.proposals_of(case).filter(status=Proposal.Status.APPROVED)
    last = approved.filter(position__gt=case.content.get("reopened_at", 0)).last()
    return last is not None and last.content["decision"] != "restate"


def unrestated_cases(index_ids: Collection[str]) -> list[Case]:
    """Return the cases on any of these indices that can be reopened, oldest first."""
    closed = Case.objects.filter(kind=CORRECTION, status=Case.Status.CLOSED, indices__overlap=list(index_ids))
    return [each for each in closed.order_by("position") if was_left_unrestated(each)]


class ReopenCorrection(CaseStep):
    name, title, kinds = "reopen", "Reopen the case", (CORRECTION,)
    introduction = (
        "The levels come under review again, and the case shows the impact through the last close. "
        "Any other open correction of these indices is joined to it. The committee decides."
    )
    reason = long_text("Why the decision should be taken again")

    @classmethod
    def applies(cls, target: Case) -> bool:
        return was_left_unrestated(target) and _running_in(target) != []

    def perform(self, data: dict[str, Any], act: Act) -> str:
        case, position = self.target, head_position()
        found = [(index, causes_among(index, case.content["causes"], position)) for index in _running_in(case)]
        if not any(causes for _, causes in found):
            raise ConflictError("Its causes no longer concern a running index")
        content = {"reopened_at": position, "basis": None, "impact": None}
        handling.reopen(case, act, content)
        for index, causes in (each for each in found if each[1]):
            first = min(cause.first_day for cause in causes)
            queried = LevelsQueried(index=index.id, causes=[cause.position for cause in causes], reopens=True)
            append(queried, Act(CLERK), index.id, min(first, index.unapplied_from or first), case.position)
        reviewing.review_now(case.indices)
        return self.back


def _running_in(case: Case) -> list[Index]:
    return [index for index in case.listed() if index.stage in Index.RUNNING]
