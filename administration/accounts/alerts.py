"""Telling an account's owner what somebody else did to it."""

from collections.abc import Iterable, Sequence

from django.urls import reverse

from administration.accounts.events import AccountChanged
from administration.accounts.independence import unconfirmed_changes
from administration.accounts.models import User
from administration.ledger.models import Event
from administration.ledger.queue import enqueue

EMAIL = "email"  # the kind of job


def warn_owner(user: User, changed: AccountChanged, event: Event) -> None:
    """Write to each address since the account was last confirmed, since the present one may not be its owner's."""
    earlier = [each.old for each in unconfirmed_changes(user.username) if each.change == "email changed"]
    addresses = [*earlier, changed.old if changed.change == "email changed" else user.email]
    text = f"{event.actor} changed your account. {changed.summary()}."
    text += " Its votes are suspended until a different person confirms the change." * changed.suspends_votes
    text += " If you did not ask for this, tell compliance at once."
    _queue(event, f"Your account {user.username} was changed", text, reverse("my-account"), addresses=addresses)


def ask_for_confirmation(name: str, confirmers: Iterable[User], event: Event) -> None:
    text = f"{event.actor} changed how {name} logs in, so its votes are suspended. Check with its owner, then confirm."
    _queue(event, f"To confirm: the account {name}", text, reverse("account", args=[name]), users=confirmers)


def tell_of_confirmation(user: User, event: Event, consequences: Sequence[str]) -> None:
    text = " ".join([f"{event.actor} confirmed that the account {user.username} is yours.", *consequences])
    _queue(event, f"Your account {user.username} is confirmed", text, reverse("my-account"), users=[user])


def _queue(
    event: Event, title: str, text: str, path: str, users: Iterable[User] = (), addresses: Iterable[str] = ()
) -> None:
    names, known = sorted(user.username for user in users if user.email), sorted(set(addresses) - {""})
    if names or known:
        about = f"about event {event.position}"
        enqueue(EMAIL, about, event.actor, event.position, to=names, addresses=known, title=title, text=text, path=path)
