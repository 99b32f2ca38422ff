"""What differs between kinds of case: what each shows, and how it is decided."""

from typing import Any, ClassVar, NamedTuple, TypeVar

from django.urls import reverse

from administration.web.access import Power
from administration.web.documents import Section
from governance.approvals.acts import GovernedAct
from governance.approvals.models import Proposal
from governance.cases.models import Case


class Hold(NamedTuple):
    """Something elsewhere that must be dealt with before a case can go on."""

    text: str
    label: str  # of the link
    address: str
    power: Power  # that its page needs


class CaseKind:
    name: ClassVar[str]
    is_confidential: ClassVar[bool] = False  # only compliance reads it
    needs_sign_off: ClassVar[bool] = False

    def sections(self, case: Case) -> list[Section]:
        """Those who see it from outside, in a consultation or as its complainant, see these too."""
        return []

    def holds(self, case: Case) -> list[Hold]:
        """Return what the case waits for. Only those who see it from inside are told."""
        return []

    def charts(self, case: Case) -> dict[str, list[dict[str, Any]]]:
        """Lines, by index."""
        return {}


KINDS: dict[str, CaseKind] = {}
K = TypeVar("K", bound=type[CaseKind])


def case_kind(kind_class: K) -> K:
    KINDS[kind_class.name] = kind_class()
    return kind_class


class CaseDecision(GovernedAct):
    seen_with = Power.FOLLOW_CASES

    @staticmethod
    def case(proposal: Proposal) -> Case:
        return Case.objects.get(position=proposal.content["case"])

    def address(self, proposal: Proposal) -> str:
        return reverse("case", args=[proposal.content["case"]])
