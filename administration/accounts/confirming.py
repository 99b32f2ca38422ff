"""Confirming that an account which somebody else created or recovered is in its owner's hands."""

from collections.abc import Sequence

from django.utils import timezone
from django.utils.crypto import get_random_string

from administration.accounts import alerts
from administration.accounts.actors import account_subject, is_account
from administration.accounts.events import AccountConfirmed
from administration.accounts.independence import controllers_of, unconfirmed_changes, why_not_second
from administration.accounts.models import Grant, UnconfirmedChange, User
from administration.accounts.roles import POWERS
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, append, writing
from administration.web.access import ForbiddenError, Power

_CONFIRMING_ROLES = [role for role, powers in POWERS.items() if Power.SEE_ACCOUNTS in powers]
_UNKNOWN_PASSWORD_LENGTH = 40


def confirm(name: str, act: Act, version: int | None = None) -> None:
    """Confirm every change that waits. `version` is the position of the last change that the confirmer reviewed."""
    act.require_reason()
    with writing():
        user = User.named(name)
        if not (changes := unconfirmed_changes(name)):
            raise ConflictError(f"Nothing about {name} waits for confirmation")
        if version not in (None, changes[-1].position):
            raise ConflictError(f"{name} has changed since you reviewed it; review it again")
        cause = why_cannot_confirm(act.actor, name)
        # The command line is the last resort of a firm in which nobody else could confirm it.
        if cause and (is_account(act.actor) or confirmers_of(name)):
            raise ForbiddenError(cause)
        confirmed = AccountConfirmed(
            account=name, changes=[each.position for each in changes], is_independent=cause is None
        )
        event = append(confirmed, act, account_subject(name), cause=changes[-1].position)
        alerts.tell_of_confirmation(user, event, _void_interim_credentials(user, changes))


def why_cannot_confirm(actor: str, name: str) -> str | None:
    """Say why this actor cannot confirm the account, or return None if they can."""
    if is_account(actor) and not User.named(actor).reach(Power.SEE_ACCOUNTS).everything:
        return "Only an account administrator, or compliance for all families, confirms an account"
    if actor == name:
        return "Nobody confirms their own account"
    if actor in (controllers := controllers_of(name)):
        return f"You created or recovered {name}, so a different person must confirm it"
    return next(filter(None, (why_not_second(actor, other) for other in [*sorted(controllers), name])), None)


def confirmers_of(name: str) -> list[User]:
    """Return the accounts that can confirm this one."""
    granted = Grant.objects.filter(revoked_at=None, family="", role__in=_CONFIRMING_ROLES).values("account")
    users = User.objects.filter(username__in=granted) | User.objects.filter(is_superuser=True)
    return [user for user in users.order_by("username") if not why_cannot_confirm(user.username, name)]


def _void_interim_credentials(user: User, changes: Sequence[UnconfirmedChange]) -> list[str]:
    """End what somebody could have kept after handing the account back, and say what that was."""
    voided = []
    # A password link may have gone to an address that the account had only for a while.
    passed_through = any(each.gives_an_address and each.new != user.email for each in changes)
    if passed_through:
        user.set_password(get_random_string(_UNKNOWN_PASSWORD_LENGTH))  # This also ends its login sessions.
        user.save(update_fields=["password"])
        voided.append("Its password no longer works: set a new one from the login page.")
    if passed_through or any(each.suspends_votes for each in changes):
        interim = user.tokens.filter(revoked_at=None, created_at__gte=changes[0].changed_at)
        if interim.update(revoked_at=timezone.now()):
            voided.append("The API tokens that were made while it was unconfirmed are revoked.")
    return voided
