"""Creating accounts and changing what they may do."""

import re
from dataclasses import replace
from typing import Any

from axes.utils import reset as lift_lockout
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.crypto import get_random_string
from django_otp import devices_for_user

from administration.accounts import alerts, tokens
from administration.accounts.actors import account_subject, is_account
from administration.accounts.confirming import confirmers_of
from administration.accounts.events import AccountChanged, RoleGranted, RoleRevoked
from administration.accounts.families import require_known
from administration.accounts.independence import controllers_of
from administration.accounts.models import Grant, User
from administration.accounts.roles import PARTY_ROLES, POWERS, Role
from administration.ledger.errors import ConflictError, NotFoundError
from administration.ledger.log import Act, append, writing
from administration.ledger.models import Event
from administration.web.access import ForbiddenError, Power
from calculation.definition.fields import ID_PATTERN
from calculation.errors import IndexLedgerError

_PASSWORD_LENGTH = 20


def create(name: str, email: str, act: Act, password: str | None = None) -> User:
    """With no password it gets one that nobody knows, until its owner sets their own from an emailed link."""
    user = User(username=name, email=email)
    user.set_password(password or get_random_string(_PASSWORD_LENGTH))
    with writing():
        _save_if_valid(user)
        _record_opening(user, "created", act, new=user.email)
    return user


def set_email(name: str, email: str, act: Act) -> None:
    with writing():
        if (user := User.named(name)).email != email:
            _require_within_authority(user, act)
            old, user.email = user.email, email
            _save_if_valid(user)
            if old or not _is_being_installed(user, act):
                _record_recovery(user, "email changed", act, old, user.email)
            else:
                _record(user, "email changed", act, new=user.email)


def set_active(name: str, is_active: bool, act: Act) -> None:
    with writing():
        if (user := User.named(name)).is_active != is_active:
            _require_another(name, act)
            User.objects.filter(pk=user.pk).update(is_active=is_active)
            user.tokens.filter(revoked_at=None).update(revoked_at=timezone.now())
            if is_active:
                _record_opening(user, "reactivated", act)
            else:
                _record(user, "deactivated", act)


def reset_second_factor(name: str, act: Act) -> None:
    with writing():
        _require_within_authority(user := User.named(name), act)
        old = "an authenticator app" if user.has_second_factor else "none"
        for device in devices_for_user(user, confirmed=None):
            device.delete()
        lift_lockout(username=name)
        _record_recovery(user, "second factor reset", act, old, "none")


def new_password(name: str, act: Act) -> str:
    user, password = User.named(name), get_random_string(_PASSWORD_LENGTH)
    user.set_password(password)
    with writing():
        _require_within_authority(user, act)
        user.save(update_fields=["password"])
        lift_lockout(username=name)
        (_record if _is_being_installed(user, act) else _record_recovery)(user, "password reset", act)
    return password


def record_password_link(user: User, act: Act) -> None:
    """The link gives its sender nothing: it goes to the address on record, and a change to that needs confirming."""
    _record(user, "password link sent", act, new=user.email)


def issue_token(name: str, label: str, scope: str, days: int, family: str, act: Act) -> str:
    """Issue a token for somebody else's account, which only the command line can do, and tell its owner."""
    with writing():
        secret = tokens.issue(user := User.named(name), label, scope, days, family)
        alerts.warn_owner(user, *_record(user, "token issued", act, new=f"{scope}: {label}"))
    return secret


def grant(name: str, role: str, family: str, act: Act, new_family: bool = True) -> None:
    """With `new_family` false, a family that has no index is refused, so that the caller can ask first."""
    if role not in Role.values:
        raise IndexLedgerError(f"{role!r} is not a role; expected one of {', '.join(Role.values)}")
    if role in PARTY_ROLES and not family:
        raise IndexLedgerError("A selection party's role must be limited to its family of indices")
    if family and not re.fullmatch(ID_PATTERN, family):
        raise IndexLedgerError(f"{family!r} cannot be the name of a family, which has lower-case letters and digits")
    if family and role == Role.ACCOUNT_ADMINISTRATOR:
        raise IndexLedgerError(f"The role {role} cannot be limited to the family {family!r}")
    with writing():
        _require_another(name, act)
        if name in controllers_of(act.actor):
            raise ForbiddenError(f"{name} created or recovered your account, so you grant it no role until confirmed")
        if (role, family) not in (held := User.named(name).grants):
            roles = {role, *(each for each, _ in held)}
            if not roles.isdisjoint(PARTY_ROLES) and any(Power.INSPECT in POWERS[each] for each in roles):
                raise ConflictError("A selection party is an outsider, so it cannot be in operations or compliance too")
            if not new_family:
                require_known(family)
            append(RoleGranted(account=name, role=role, family=family), act, account_subject(name))


def revoke(name: str, role: str, family: str, act: Act) -> None:
    with writing():
        _require_another(name, act)
        if not Grant.objects.filter(account=name, role=role, family=family, revoked_at=None).exists():
            raise NotFoundError(f"{name} is not {role} for {family or 'all families'}")
        append(RoleRevoked(account=name, role=role, family=family), act, account_subject(name))


def holders(power: Power, family: str) -> list[User]:
    granted = Grant.objects.filter(revoked_at=None, family__in=["", family]).values("account")
    users = User.objects.filter(username__in=granted) | User.objects.filter(is_superuser=True)
    return [user for user in users.order_by("username") if user.reach(power).includes(family)]


def _require_another(name: str, act: Act) -> None:
    if name == act.actor:
        raise ForbiddenError("Nobody changes their own roles or standing; ask another account administrator")


def _require_within_authority(user: User, act: Act) -> None:
    """Whoever sets an account's address and second factor could take it over."""
    if user.is_superuser and User.objects.filter(username=act.actor, is_superuser=False).exists():
        raise ForbiddenError("Only a superuser, or the command line, can change how a superuser logs in")


def _save_if_valid(user: User) -> None:
    try:
        user.full_clean()
    except ValidationError as error:
        raise IndexLedgerError(" ".join(error.messages)) from None
    user.save()


def _is_being_installed(user: User, act: Act) -> bool:
    """Whether the installer is still setting up an account of their own making, which nobody has used."""
    first = Event.objects.filter(subject=account_subject(user.username)).order_by("position").first()
    is_unused = user.last_login is None and not Event.objects.filter(actor=user.username).exists()
    return not is_account(act.actor) and first is not None and first.actor == act.actor and is_unused


def _record_opening(user: User, change: str, act: Act, new: str = "") -> None:
    """Record that an account can now be used. One that the installer opens needs no confirmation."""
    _record(user, change, act, new=new, controllers=_controllers(user, act) if is_account(act.actor) else [])


def _record_recovery(user: User, change: str, act: Act, old: str = "", new: str = "") -> None:
    """Record a change to how an account logs in, and warn its owner. Made by anybody else, it suspends its votes."""
    by_another = act.actor != user.username
    changed, event = _record(
        user, change, act, old=old, new=new, controllers=_controllers(user, act), suspends_votes=by_another
    )
    alerts.warn_owner(user, changed, event)
    if by_another:
        alerts.ask_for_confirmation(user.username, confirmers_of(user.username), event)


def _controllers(user: User, act: Act) -> list[str]:
    """Whoever could be using the actor's account could be behind this change too."""
    return sorted({act.actor, *controllers_of(act.actor)} - {user.username})


def _record(user: User, change: Any, act: Act, **details: Any) -> tuple[AccountChanged, Event]:
    changed = AccountChanged(account=user.username, change=change, **details)
    return changed, append(changed, replace(act, key=None), account_subject(user.username))
