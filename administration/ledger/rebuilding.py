from django.db import connection, transaction

from administration.ledger.errors import TamperingError
from administration.ledger.log import events_in_order, writing
from administration.ledger.payloads import payload_of
from administration.ledger.projecting import project_all, projection_models
from administration.ledger.verifying import first_fault


def rebuild() -> int:
    """Drop and restore every projection. Readers see the old ones until it commits, and writers wait."""
    with writing() as head, connection.cursor() as cursor:
        if fault := first_fault():
            raise TamperingError(f"Nothing was rebuilt, since the ledger itself is damaged. {fault}")
        for table in _tables():
            cursor.execute(f"DELETE FROM {table}")
        _project_all()
    return head.size


def altered_projections() -> list[str]:
    """The tables that differ from what the events give. It changes nothing, and holds up no writer."""
    needs_snapshot = not connection.in_atomic_block
    with transaction.atomic(), connection.cursor() as cursor:
        if needs_snapshot:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        cursor.execute("SELECT quote_ident(current_schema())")
        (schema,) = cursor.fetchone()
        # A temporary table hides the real one of the same name, so the ordinary handlers fill these.
        for table in _tables():
            cursor.execute(f"CREATE TEMPORARY TABLE {table} (LIKE {schema}.{table} INCLUDING ALL)")
        _project_all()
        altered = []
        for table in _tables():
            real, fresh = f"TABLE {schema}.{table}", f"TABLE pg_temp.{table}"
            cursor.execute(f"SELECT EXISTS ({real} EXCEPT {fresh}) OR EXISTS ({fresh} EXCEPT {real})")
            altered += [table] if cursor.fetchone()[0] else []
        transaction.set_rollback(True)
    return altered


def _tables() -> list[str]:
    return [model._meta.db_table for model in projection_models()]


def _project_all() -> None:
    project_all((event, payload_of(event)) for event in events_in_order())
