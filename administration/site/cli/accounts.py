"""Managing accounts from the command line, as whoever runs the installation."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from administration.accounts.actors import operating_system_actor
from administration.site.cli.on_ledger import changing_ledger, open_ledger, reason_option
from administration.site.cli.terminal import print_table, say

_family_option = click.option("--family", default="", help="Limit it to one family of indices.")


@click.group()
def account() -> None:
    """Manage accounts, their roles and their API tokens."""


@contextmanager
def _managing(reason: str = "") -> Iterator[tuple[Any, Any]]:
    with changing_ledger():
        from administration.accounts import managing
        from administration.ledger.log import Act

        yield managing, Act(operating_system_actor(), reason)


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
def _add(name: str, email: str, roles: tuple[str, ...], family: str) -> None:
    """Create an account, and print its first password."""
    with _managing() as (managing, act):
        from django.db import transaction

        with transaction.atomic():
            managing.create(name, email, act)
            for role in roles:
                managing.grant(name, role, family, act)
            click.echo(managing.new_password(name, act))


@account.command("grant")
@click.argument("name")
@click.argument("role")
@_family_option
@reason_option
def _grant(name: str, role: str, family: str, reason: str) -> None:
    """Grant a role."""
    with _managing(reason) as (managing, act):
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
    """Change an account."""
    with _managing(reason) as (managing, act):
        if email is not None:
            managing.set_email(name, email, act)
        if active is not None:
            managing.set_active(name, active, act)
        if reset_second_factor:
            managing.reset_second_factor(name, act)
        if new_password:
            click.echo(managing.new_password(name, act))


@account.command("token")
@click.argument("name")
@click.option("--scope", type=click.Choice(["read", "write"]), default="read")
@click.option("--days", type=click.IntRange(1, 366), default=90)
@click.option("--label", default="From the command line")
@_family_option
def _token(name: str, scope: str, days: int, label: str, family: str) -> None:
    """Print a new API token for an account."""
    open_ledger()
    from administration.accounts.models import User
    from administration.accounts.tokens import issue

    click.echo(issue(User.named(name), label[:100], scope, days, family))
    say("It is not shown again. Revoke it on the account's page.")
