"""Creating accounts and changing what they may do."""

import re
from dataclasses import replace
from typing import Any

from axes.utils import reset as lift_lockout
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.crypto import get_random_string
from django_otp import devices_for_user

from administration.accounts.events import AccountChanged, RoleGranted, RoleRevoked
from administration.accounts.models import Grant, User
from administration.accounts.roles import PARTY_ROLES, POWERS, Role
from administration.ledger.errors import ConflictError, NotFoundError
from administration.ledger.log import Act, append, writing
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
        _record(user, "created", act)
    return user


def set_email(name: str, email: str, act: Act) -> None:
    with writing():
        if (user := User.named(name)).email != email:
            _require_within_authority(user, act)
            user.email = email
            _save_if_valid(user)
            _record(user, "email changed", act)


def set_active(name: str, is_active: bool, act: Act) -> None:
    with writing():
        if (user := User.named(name)).is_active != is_active:
            _require_another(name, act)
            User.objects.filter(pk=user.pk).update(is_active=is_active)
            user.tokens.filter(revoked_at=None).update(revoked_at=timezone.now())
            _record(user, "reactivated" if is_active else "deactivated", act)


def reset_second_factor(name: str, act: Act) -> None:
    with writing():
        _require_within_authority(user := User.named(name), act)
        for device in devices_for_user(user, confirmed=None):
            device.delete()
        lift_lockout(username=name)
        _record(user, "second factor reset", act)


def new_password(name: str, act: Act) -> str:
    user, password = User.named(name), get_random_string(_PASSWORD_LENGTH)
    user.set_password(password)
    with writing():
        user.save(update_fields=["password"])
        lift_lockout(username=name)
        _record(user, "password reset", act)
    return password


def grant(name: str, role: str, family: str, act: Act) -> None:
    if role not in Role.values:
        raise IndexLedgerError(f"{role!r} is not a role; expected one of {', '.join(Role.values)}")
    if role in PARTY_ROLES and not family:
        raise IndexLedgerError("A selection party's role must be limited to its family of indices")
    if family and (role == Role.ACCOUNT_ADMINISTRATOR or not re.fullmatch(ID_PATTERN, family)):
        raise IndexLedgerError(f"The role {role} cannot be limited to the family {family!r}")
    with writing():
        _require_another(name, act)
        if (role, family) not in (held := User.named(name).grants):
            roles = {role, *(each for each, _ in held)}
            if not roles.isdisjoint(PARTY_ROLES) and any(Power.INSPECT in POWERS[each] for each in roles):
                raise ConflictError("A selection party is an outsider, so it cannot be in operations or compliance too")
            append(RoleGranted(account=name, role=role, family=family), act, _subject(name))


def revoke(name: str, role: str, family: str, act: Act) -> None:
    with writing():
        _require_another(name, act)
        if not Grant.objects.filter(account=name, role=role, family=family, revoked_at=None).exists():
            raise NotFoundError(f"{name} is not {role} for {family or 'all families'}")
        append(RoleRevoked(account=name, role=role, family=family), act, _subject(name))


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


def _record(user: User, change: Any, act: Act) -> None:
    append(AccountChanged(account=user.username, change=change), replace(act, key=None), _subject(user.username))


def _subject(name: str) -> str:
    return f"account:{name}"
