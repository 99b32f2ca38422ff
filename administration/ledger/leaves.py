from datetime import UTC

from administration.ledger import merkle
from administration.ledger.models import Event
from administration.ledger.payloads import canonical_json


def leaf_of(event: Event) -> bytes:
    """The bytes that stand for an event in the tree: its envelope, a line feed, and its payload as stored.

    Every checkpoint ever signed depends on this form, so it can never change.
    """
    envelope = {
        "position": event.position,
        "type": event.type,
        "schema_version": event.schema_version,
        "recorded_at": event.recorded_at.astimezone(UTC).isoformat(timespec="microseconds"),
        "effective_date": event.effective_date and event.effective_date.isoformat(),
        "actor": event.actor,
        "reason": event.reason,
        "cause": event.cause,
        "subject": event.subject,
        "idempotency_key": event.idempotency_key,
    }
    return f"{canonical_json(envelope)}\n{event.payload}".encode()


def hash_of(event: Event) -> bytes:
    return merkle.leaf_hash(leaf_of(event))
