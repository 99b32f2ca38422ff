from django.db import connection

from administration.ledger.errors import TamperingError
from administration.ledger.log import events_in_order, writing
from administration.ledger.payloads import payload_of
from administration.ledger.projecting import project, projection_models
from administration.ledger.verifying import first_fault


def rebuild() -> int:
    """Drop and restore every projection. Readers see the old ones until it commits, and writers wait."""
    with writing() as head, connection.cursor() as cursor:
        if fault := first_fault():
            raise TamperingError(f"Nothing was rebuilt, since the ledger itself is damaged. {fault}")
        for model in projection_models():
            cursor.execute(f"DELETE FROM {connection.ops.quote_name(model._meta.db_table)}")
        for event in events_in_order():
            project(event, payload_of(event))
    return head.size
