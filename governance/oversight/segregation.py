"""Segregation of duties: who holds roles that should be in different hands."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from django.db.models import QuerySet

from administration.accounts.administering import roles_of
from administration.accounts.models import UnconfirmedChange, User
from administration.accounts.roles import DECIDING_ROLES, PARTY_ROLES, SUPERUSER_ROLES, Role
from administration.web.access import Reach

_RISKS: dict[tuple[str, str], str] = {
    **{
        (Role.ACCOUNT_ADMINISTRATOR, role): "Manages the accounts of those who check their work"
        for role in DECIDING_ROLES
    },
    (Role.OPERATIONS, Role.COMPLIANCE): "Oversees their own work, and chooses its committee",
    (Role.OPERATIONS, Role.COMMITTEE_MEMBER): "Sits on the committee for indices that they operate",
    (Role.COMPLIANCE, Role.COMMITTEE_MEMBER): "Forms the committee on which they sit",
    (Role.SUBMITTER, Role.APPROVER): "Both prepares and approves the party's selections",
    **{(role, Role.COMMITTEE_MEMBER): "Oversees an index whose constituents they select" for role in PARTY_ROLES},
}


class RoleConflict(NamedTuple):
    account: str
    roles: tuple[str, str]
    family: str  # where the two overlap; empty for all
    risk: str


class SharedAddress(NamedTuple):
    email: str
    accounts: list[str]


def role_conflicts(reach: Reach) -> list[RoleConflict]:
    """Return each pair of conflicting roles that an active account holds over a family within reach."""
    users = User.objects.filter(is_active=True).order_by("username")
    held, conflicts = roles_of(users), list[RoleConflict]()
    for user in users:
        grants = {(each.role, each.family) for each in held.get(user.username, ())}
        grants |= {(role.value, "") for role in SUPERUSER_ROLES if user.is_superuser}
        conflicts += sorted(set(_conflicts_among(user.username, grants)))
    return [each for each in conflicts if not each.family or reach.includes(each.family)]


def _conflicts_among(account: str, grants: set[tuple[str, str]]) -> Iterator[RoleConflict]:
    for (role, family), (other, its_family) in product(grants, repeat=2):
        if (risk := _RISKS.get((role, other))) and (family == its_family or "" in (family, its_family)):
            yield RoleConflict(account, (role, other), family or its_family, risk)


def changes_to_confirm() -> QuerySet[UnconfirmedChange]:
    """Return the unconfirmed changes to active accounts that have a say in an index, or manage accounts."""
    names = [user.username for user in _influential_accounts()]
    return UnconfirmedChange.objects.filter(account__in=names).order_by("account", "position")


def shared_addresses() -> list[SharedAddress]:
    """Return the addresses at which one person could set the passwords of several such accounts."""
    accounts = defaultdict(list)
    for user in _influential_accounts():
        accounts[user.email.lower()].append(user.username)
    return [SharedAddress(email, names) for email, names in sorted(accounts.items()) if email and len(names) > 1]


def _influential_accounts() -> list[User]:
    users = User.objects.filter(is_active=True).order_by("username")
    held = roles_of(users)
    return [
        user
        for user in users
        if user.is_superuser or any(each.role != Role.DATA_CLIENT for each in held.get(user.username, ()))
    ]
