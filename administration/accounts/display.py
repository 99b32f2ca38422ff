"""How an account's changes and standing look on a page."""

from collections.abc import Iterable, Sequence

from administration.accounts.actors import account_subject
from administration.accounts.models import UnconfirmedChange, User
from administration.ledger.models import Event
from administration.ledger.payloads import payload_of
from administration.web.tables import Column, table
from administration.web.tags import badge

_HISTORY_ROWS = 50
CHANGE_COLUMNS = [
    Column("Change", lambda each: each.change.capitalize()),
    Column("Old value", "old"),
    Column("New value", "new"),
    Column("By", "actor"),
    Column("When", "changed_at"),
]


def status_badge(user: User, changes: Sequence[UnconfirmedChange]) -> str:
    if not user.is_active:
        return badge("deactivated")
    if any(each.suspends_votes for each in changes):
        return badge("votes suspended")
    return badge("unconfirmed" if changes else "active")


def consequence_of(changes: Sequence[UnconfirmedChange]) -> str:
    """Say what the account cannot do until it is confirmed."""
    if any(each.suspends_votes for each in changes):
        return "Until a different person confirms this account, it cannot vote or be anybody's second pair of eyes."
    people = " or ".join(sorted({person for each in changes for person in each.controllers}))
    return people and f"Until a different person confirms this account, it is no second pair of eyes for {people}."


def changes_table(changes: Iterable[UnconfirmedChange]) -> str:
    return table(CHANGE_COLUMNS, changes)


def history_table(name: str) -> str:
    columns = [
        Column("What", lambda event: payload_of(event).summary()),
        Column("By", "actor"),
        Column("Reason", "reason"),
        Column("When", "recorded_at"),
    ]
    events = Event.objects.filter(subject=account_subject(name)).order_by("-position")
    return table(columns, events[:_HISTORY_ROWS], "Nothing is on record.")
