"""Whether one person can be the second pair of eyes for another.

Whoever creates an account, or changes how it logs in, could be using it. They count as a controller of that account
until a different person confirms it.
"""

from collections.abc import Sequence

from administration.accounts.actors import person_behind
from administration.accounts.models import Grant, UnconfirmedChange, User
from administration.accounts.roles import DECIDING_ROLES

_REMEDY = "compliance, another account administrator or `indexledger account confirm` can confirm it"


def why_not_second(second: str, first: str) -> str | None:
    """Say why the actor `second` cannot confirm what the actor `first` did, or return None if they can."""
    if person_behind(second) == person_behind(first):
        return "Nobody confirms what they did themselves"
    changes = list(UnconfirmedChange.objects.filter(account__in=[second, first]))
    own, others = ([each for each in changes if each.account == name] for name in (second, first))
    if any(each.suspends_votes for each in own):
        return f"The votes of {second} are suspended, because somebody else changed how it logs in; {_REMEDY}"
    for person, account, its_changes in ((first, second, own), (second, first, others)):
        if person_behind(person) in map(person_behind, _controllers(its_changes)):
            return f"{person} created or recovered the account {account}, which is unconfirmed; {_REMEDY}"
    recovered = _controllers([each for each in others if each.suspends_votes])
    for person in sorted(_controllers(own) & _controllers(others)):
        # Setting up colleagues is the job of an administrator who has no say in any index.
        if person in recovered or _has_had_a_say(person):
            return f"{person} created or recovered both {first} and {second}, and neither is confirmed; {_REMEDY}"
    return None


def unconfirmed_changes(account: str) -> list[UnconfirmedChange]:
    """Return the changes to an account that wait for confirmation, oldest first."""
    return list(UnconfirmedChange.objects.filter(account=account).order_by("position"))


def controllers_of(actor: str) -> set[str]:
    """Return everybody else who could be acting under this name."""
    return _controllers(unconfirmed_changes(actor))


def _controllers(changes: Sequence[UnconfirmedChange]) -> set[str]:
    return {person for each in changes for person in each.controllers}


def _has_had_a_say(name: str) -> bool:
    """Revoked roles count, since an account that this person controls could have revoked them."""
    return (
        Grant.objects.filter(account=name, role__in=DECIDING_ROLES).exists()
        or User.objects.filter(username=name, is_superuser=True).exists()
    )
