"""Who may use a route. Every page and API route declares the power that it needs; one that does not is closed."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from django.conf import settings
from django.db.models import Q

from calculation.errors import IndexLedgerError


class Power(StrEnum):
    NONE = "none"  # not even a login
    LOGIN = "login"  # a password alone, as when the second factor is still to come
    ACCOUNT = "account"
    VIEW = "view"  # what a live index has published
    VIEW_DRAFTS = "view drafts"
    INSPECT = "inspect"  # the inputs and the ledger, unannounced weights included
    OPERATE = "operate"
    FOLLOW_PROPOSALS = "follow proposals"
    FOLLOW_CASES = "follow cases"
    SIT = "sit on a committee"
    OVERSEE = "oversee"
    FOLLOW_SELECTIONS = "follow selections"
    SUBMIT = "submit"
    APPROVE_SELECTIONS = "approve selections"
    CORRESPOND = "correspond"
    SEE_ACCOUNTS = "see accounts"
    MANAGE_ACCOUNTS = "manage accounts"


class Rule(NamedTuple):
    read: Power
    write: Power

    def power_for(self, method: str | None) -> Power:
        return self.read if method in ("GET", "HEAD", "OPTIONS") else self.write


class ForbiddenError(IndexLedgerError):
    code = "forbidden"


@dataclass(frozen=True)
class Reach:
    """The index families over which somebody has a power."""

    everything: bool = False
    families: frozenset[str] = frozenset()

    def __bool__(self) -> bool:
        return self.everything or bool(self.families)

    def includes(self, family: str) -> bool:
        """The empty family stands for what all share, such as prices."""
        return self.everything or family in self.families

    def on(self, field: str) -> Q:
        return Q(**{f"{field}__isnull": False}) if self.everything else Q(**{f"{field}__in": self.families})


def reach_of(request: Any, power: Power) -> Reach:
    return request.user.reach(power) if request.user.is_authenticated else Reach()


def require(request: Any, power: Power, family: str = "") -> None:
    if not reach_of(request, power).includes(family):
        over = f"the family {family}" if family else "every family, since all share this"
        raise ForbiddenError(f"This needs the power to {power} for {over}")


def second_factor_due(user: Any) -> bool:
    """For somebody who has shown only a password."""
    return settings.TWO_FACTOR_REQUIRED or user.has_second_factor
