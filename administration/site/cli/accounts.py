"""Managing accounts from the command line, as whoever runs the installation."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from administration.accounts.actors import operating_system_actor
from administration.site.cli.on_ledger import changing_ledger, open_ledger, reason_option
from administration.site.cli.terminal import print_table, say

_family_option = click.option("--family", default="", help="Limit it to one family of indices.")
_new_family_option = click.option("--new-family", is_flag=True, help="Do not ask if no index belongs to the family.")


@click.group()
def account() -> None:
    """Manage accounts, their roles and their API tokens."""


@contextmanager
def _managing(reason: str = "") -> Iterator[tuple[Any, Any]]:
    with changing_ledger():
        from administration.accounts import managing
        from administration.ledger.log import Act

        yield managing, Act(operating_system_actor(), reason)


def _ask_about_family(family: str) -> None:
    """Ask before any lock is taken. A script cannot answer, so it stops, unless no index is defined yet."""
    from administration.accounts.families import UnknownFamilyError, known_families, require_known

    try:
        require_known(family)
    except UnknownFamilyError as error:
        if _can_ask():
            click.confirm(f"{error} Grant the role all the same?", abort=True, err=True)
        elif known_families():
            raise UnknownFamilyError(f"{error} To grant the role all the same, add --new-family.") from None
        else:
            say(f"Warning: {error}")


def _can_ask() -> bool:
    return sys.stdin.isatty()


@account.command("list")
def _list() -> None:
    """Print every account with its roles."""
    open_ledger()
    from administration.accounts.models import User

    def roles(user: User) -> str:
        return "|".join(f"{role}:{family}".rstrip(":") for role, family in user.grants)

    users = User.objects.order_by("username")
    print_table(
        ("account", "email", "active", "roles"),
        ((each.username, each.email, "yes" if each.is_active else "no", roles(each)) for each in users),
    )


@account.command("add")
@click.argument("name")
@click.option("--email", default="")
@click.option("--role", "roles", multiple=True, help="May be repeated.")
@_family_option
@_new_family_option
def _add(name: str, email: str, roles: tuple[str, ...], family: str, new_family: bool) -> None:
    """Create an account, and print its first password."""
    with _managing() as (managing, act):
        from django.db import transaction

        if roles and not new_family:
            _ask_about_family(family)
        with transaction.atomic():
            managing.create(name, email, act)
            for role in roles:
                managing.grant(name, role, family, act)
            click.echo(managing.new_password(name, act))


@account.command("grant")
@click.argument("name")
@click.argument("role")
@_family_option
@_new_family_option
@reason_option
def _grant(name: str, role: str, family: str, new_family: bool, reason: str) -> None:
    """Grant a role."""
    with _managing(reason) as (managing, act):
        if not new_family:
            _ask_about_family(family)
        managing.grant(name, role, family, act)


@account.command("revoke")
@click.argument("name")
@click.argument("role")
@_family_option
@reason_option
def _revoke(name: str, role: str, family: str, reason: str) -> None:
    """Revoke a role."""
    with _managing(reason) as (managing, act):
        managing.revoke(name, role, family, act)


@account.command("set")
@click.argument("name")
@click.option("--email")
@click.option("--active/--inactive", default=None, help="Deactivating also revokes its tokens.")
@click.option("--new-password", is_flag=True, help="Print a new password.")
@click.option("--reset-second-factor", is_flag=True)
@reason_option
def _set(
    name: str, email: str | None, active: bool | None, new_password: bool, reset_second_factor: bool, reason: str
) -> None:
    """Change an account. A new email, password or second factor suspends its votes until it is confirmed."""
    with _managing(reason) as (managing, act):
        if email is not None:
            managing.set_email(name, email, act)
        if active is not None:
            managing.set_active(name, active, act)
        if reset_second_factor:
            managing.reset_second_factor(name, act)
        if new_password:
            click.echo(managing.new_password(name, act))
        from administration.accounts.confirming import confirmers_of
        from administration.accounts.independence import unconfirmed_changes

        if any(each.suspends_votes for each in unconfirmed_changes(name)):
            who = " or ".join(each.username for each in confirmers_of(name)) or "`indexledger account confirm`"
            say(f"The votes of {name} are suspended until {who} confirms it.")


@account.command("unconfirmed")
def _unconfirmed() -> None:
    """Print the changes to accounts that wait for confirmation."""
    open_ledger()
    from administration.accounts.models import UnconfirmedChange

    print_table(
        ("position", "account", "change", "old", "new", "by", "suspends_votes"),
        (
            (
                each.position,
                each.account,
                each.change,
                each.old,
                each.new,
                each.actor,
                "yes" if each.suspends_votes else "no",
            )
            for each in UnconfirmedChange.objects.order_by("position")
        ),
    )


@account.command("confirm")
@click.argument("name")
@click.option("--reason", required=True, help="How you checked with its owner.")
@click.option("--version", type=int, help="The position of the last change that you reviewed. A later one stops it.")
def _confirm(name: str, reason: str, version: int | None) -> None:
    """Confirm that an account which somebody else created or recovered is in its owner's hands."""
    with _managing(reason) as (_, act):
        from administration.accounts.confirming import confirm

        confirm(name, act, version)
        say(f"{name} is confirmed.")


@account.command("token")
@click.argument("name")
@click.option("--scope", type=click.Choice(["read", "write"]), default="read")
@click.option("--days", type=click.IntRange(1, 366), default=90)
@click.option("--label", default="From the command line")
@_family_option
def _token(name: str, scope: str, days: int, label: str, family: str) -> None:
    """Print a new API token for an account, and tell its owner."""
    with _managing() as (managing, act):
        click.echo(managing.issue_token(name, label[:100], scope, days, family, act))
    say("It is not shown again. Revoke it on the account's page.")
