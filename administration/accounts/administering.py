"""What the pages and the API about accounts share."""

from typing import Any

import django_filters
from django.contrib.auth.forms import PasswordResetForm
from django.http import Http404

from administration.accounts import managing
from administration.accounts.login import ForgottenPassword
from administration.accounts.models import Grant, UnconfirmedChange, User
from administration.ledger.errors import ConflictError
from administration.ledger.requests import act_of

CHANGES = ("deactivate", "reactivate", "second-factor", "password")


def roles_of(users: Any) -> dict[str, list[Grant]]:
    held: dict[str, list[Grant]] = {}
    for grant in Grant.objects.filter(revoked_at=None, account__in=users.values("username")).order_by("position"):
        held.setdefault(grant.account, []).append(grant)
    return held


def unconfirmed_changes_of(users: Any) -> dict[str, list[UnconfirmedChange]]:
    waiting: dict[str, list[UnconfirmedChange]] = {}
    for change in UnconfirmedChange.objects.filter(account__in=users.values("username")).order_by("position"):
        waiting.setdefault(change.account, []).append(change)
    return waiting


def send_password_link(request: Any, user: User) -> None:
    if not (user.email and user.is_active):
        raise ConflictError(f"{user.username} is deactivated or has no email address, so no link can be sent")
    form = PasswordResetForm({"email": user.email})
    form.get_users = lambda email: [user]  # type: ignore[method-assign]  # Other accounts may share the address.
    if form.is_valid():
        form.save(
            request=request, use_https=request.is_secure(), email_template_name=ForgottenPassword.email_template_name
        )
        managing.record_password_link(user, act_of(request))


def change_account(request: Any, name: str, what: str, reason: str = "") -> None:
    if what in ("deactivate", "reactivate"):
        managing.set_active(name, what == "reactivate", act_of(request, reason))
    elif what == "second-factor":
        managing.reset_second_factor(name, act_of(request, reason))
    elif what == "password":
        send_password_link(request, User.named(name))
    else:
        raise Http404


class AccountFilter(django_filters.FilterSet):
    username = django_filters.CharFilter(label="Name", lookup_expr="icontains")
