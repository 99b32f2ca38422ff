"""A database role for the running application, which can append to the ledger but not take its triggers away."""

from collections.abc import Sequence
from typing import Any

from django.core import checks
from django.db import connection, transaction
from psycopg import sql

from calculation.errors import IndexLedgerError

_ONLY = {"ledger_event": "SELECT, INSERT", "ledger_blob": "SELECT, INSERT", "ledger_head": "SELECT, INSERT, UPDATE"}
# An owner can drop a trigger, and the owner of its function or schema can replace what it does.
_CAN_ALTER = """
SELECT bool_or(pg_has_role(%s, owner, 'MEMBER')) FROM (
    SELECT relowner FROM pg_class WHERE oid = ANY(%s::regclass[])
    UNION SELECT proowner FROM pg_proc WHERE oid = 'ledger_refuse_change'::regproc
    UNION SELECT nspowner FROM pg_namespace WHERE nspname = current_schema()
) AS owners (owner)
"""


def grant_to(role: str) -> None:
    """As the tables' owner, after each migration."""
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SELECT current_schema(), current_database() FROM pg_roles WHERE rolname = %s", [role])
        if (place := cursor.fetchone()) is None:
            raise IndexLedgerError(f"The database has no role {role}; create it first")
        if can_alter_triggers(role):
            raise IndexLedgerError(f"{role} owns the ledger or may act as its owner; name a role of its own")
        rights = dict.fromkeys(connection.introspection.django_table_names(), "SELECT, INSERT, UPDATE, DELETE")
        grants = [(each, "TABLE", table) for table, each in (rights | _ONLY | {"django_migrations": "SELECT"}).items()]
        grants += [("USAGE", "SCHEMA", place[0]), ("USAGE", "ALL SEQUENCES IN SCHEMA", place[0])]
        for what, kind, name in [*grants, ("TEMPORARY", "DATABASE", place[1])]:  # `verify` rebuilds into such tables.
            statement = sql.SQL(f"GRANT {what} ON {kind} {{}} TO {{}}").format(
                sql.Identifier(name), sql.Identifier(role)
            )
            cursor.execute(statement.as_string(connection.connection))


def can_alter_triggers(role: str | None = None) -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT current_user")
        cursor.execute(_CAN_ALTER, [role or cursor.fetchone()[0], list(_ONLY)])
        return cursor.fetchone()[0]


def check_the_role(*, databases: Sequence[str] | None = None, **_: Any) -> list[checks.CheckMessage]:
    if not databases or not can_alter_triggers():
        return []
    hint = "Run as a role that was given its rights by `indexledger init --grant-to ROLE`."
    return [checks.Warning("This database role can switch off the ledger's triggers.", hint, id="ledger.W001")]
