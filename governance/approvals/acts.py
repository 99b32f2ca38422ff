"""A governed act: what an approved proposal of one kind does."""

from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

from django.urls import reverse

from administration.ledger.log import Act
from administration.web.access import Power
from administration.web.tags import link
from governance.approvals.models import Proposal

_LABELS = {"sha256": "The file's SHA-256", "causes": "Caused by events"}
# No event is linked, since a committee member cannot open one.
_LINKED = ("case", "submission")


class GovernedAct:
    kind: ClassVar[str]
    # Who may follow it, besides its voters. Committee members see only what is put to a committee.
    seen_with: ClassVar[Power] = Power.INSPECT
    verdicts: ClassVar[tuple[str, str]] = ("Approve", "Reject")

    def take_effect(self, proposal: Proposal, act: Act) -> None:
        """Under the lock, in the transaction of the deciding vote. If it refuses, that vote is not recorded."""
        raise NotImplementedError

    def lapse(self, proposal: Proposal, act: Act) -> None:
        """After a rejection or a withdrawal."""

    def address(self, proposal: Proposal) -> str:
        """The page that shows the whole matter."""
        return reverse("index", args=[proposal.about])

    def edit_address(self, proposal: Proposal) -> str | None:
        return None

    def content_facts(self, proposal: Proposal) -> Mapping[str, Any]:
        given = ((name, value) for name, value in proposal.content.items() if value is not None)
        return {_LABELS.get(name, name.replace("_", " ").capitalize()): _shown(name, value) for name, value in given}


def _shown(name: str, value: Any) -> Any:
    text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    return link(text, name, value) if name in _LINKED else text


ACTS: dict[str, GovernedAct] = {}
G = TypeVar("G", bound=type[GovernedAct])


def governed(act_class: G) -> G:
    ACTS[act_class.kind] = act_class()
    return act_class
