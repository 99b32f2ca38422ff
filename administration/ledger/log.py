"""Appending to the ledger, and finding a position in it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from administration.ledger import projecting
from administration.ledger.errors import ConflictError
from administration.ledger.leaves import hash_of
from administration.ledger.merkle import Frontier
from administration.ledger.models import Event, Head
from administration.ledger.payloads import Payload, canonical_json
from calculation.errors import IndexLedgerError

_LOCK_HEAD = "SELECT * FROM ledger_head FOR UPDATE"


@dataclass(frozen=True)
class Act:
    """Who does something and why. Repeating an act with the same key appends nothing."""

    actor: str
    reason: str = ""
    key: str | None = None

    def require_reason(self) -> None:
        if not self.reason.strip():
            raise IndexLedgerError("Give a reason, for the record")


@contextmanager
def writing() -> Iterator[Head]:
    """A transaction in which nobody else appends. Calculate first, and take this last."""
    with transaction.atomic():
        # A sequence would leave a gap on rollback, and would let position 8 commit before 7, so that a reader who
        # had seen 8 would miss 7 for ever. This row stays locked until commit: position order is commit order.
        yield next(iter(Head.objects.raw(_LOCK_HEAD)), None) or Head.objects.select_for_update().get_or_create(id=1)[0]


class Fact(NamedTuple):
    payload: Payload
    act: Act
    subject: str = ""
    effective_date: date | None = None
    cause: int | None = None


def append(
    payload: Payload, act: Act, subject: str = "", effective_date: date | None = None, cause: int | None = None
) -> Event:
    """Record an event and update its projections, in one transaction."""
    with writing() as head:
        if earlier := repeat_of(act, payload):
            if (earlier.subject, earlier.effective_date) != (subject, effective_date):
                raise _key_conflict(earlier)
            return earlier
        return _record(head, [Fact(payload, act, subject, effective_date, cause)])[0]


def append_all(facts: Sequence[Fact]) -> list[Event]:
    """The same for many that have no idempotency key, in a few statements."""
    with writing() as head:
        return _record(head, facts) if facts else []


def _record(head: Head, facts: Sequence[Fact]) -> list[Event]:
    now, frontier, events = timezone.now(), Frontier.from_hex(head.size, head.frontier), []
    # Clocks step back and differ between machines, but a time must stand for exactly one position.
    head.recorded_at = max(now, head.recorded_at or now)
    for payload, act, subject, effective_date, cause in facts:
        if "\x00" in act.reason:
            raise IndexLedgerError("The reason contains a NUL character")
        event = Event(
            position=frontier.size + 1,
            type=payload.type_name,
            schema_version=payload.schema_version,
            recorded_at=head.recorded_at,
            effective_date=effective_date,
            actor=act.actor,
            reason=act.reason,
            cause=cause,
            subject=subject,
            idempotency_key=act.key,
            payload=canonical_json(payload.model_dump(mode="json")),
        )
        frontier.append(hashed := hash_of(event))
        event.leaf_hash = hashed.hex()
        events.append(event)
    Event.objects.bulk_create(events)
    head.size, head.frontier = frontier.size, frontier.to_hex()
    head.save()
    projecting.project_all(zip(events, (each.payload for each in facts), strict=True))
    return events


def repeat_of(act: Act, payload: Payload) -> Event | None:
    """The event that this very request appended before. The same key with other content is an error."""
    if not (earlier := Event.objects.filter(idempotency_key=act.key).first() if act.key else None):
        return None
    asked = (payload.type_name, payload.model_dump(mode="json"), act.actor, act.reason)
    if (earlier.type, earlier.content, earlier.actor, earlier.reason) != asked:
        raise _key_conflict(earlier)
    return earlier


def _key_conflict(earlier: Event) -> ConflictError:
    return ConflictError(f"The idempotency key {earlier.idempotency_key!r} was already used for a different request")


def head_position() -> int:
    return Head.objects.values_list("size", flat=True).first() or 0


def position_at(known_at: str | None) -> int:
    """The position meant by a position, an ISO time (UTC unless it has an offset), or nothing, which is now."""
    head = head_position()
    if not known_at:
        return head
    if known_at.isascii() and known_at.isdigit():
        if int(known_at) > head:
            raise IndexLedgerError(f"The ledger ends at position {head}, before {known_at}")
        return int(known_at)
    try:
        moment = datetime.fromisoformat(known_at)
    except ValueError:
        raise IndexLedgerError(
            f"{known_at!r} is neither a ledger position nor a time such as 2024-01-31T18:00:00+01:00"
        ) from None
    known = Event.objects.filter(recorded_at__lte=moment if moment.tzinfo else moment.replace(tzinfo=UTC))
    return known.order_by("-recorded_at", "-position").values_list("position", flat=True).first() or 0


def events_in_order(after: int = 0, through: int | None = None, type_name: str | None = None) -> Iterator[Event]:
    """In batches, so that neither memory nor an open cursor limits the length."""
    events = Event.objects.order_by("position")
    events = events.filter(type=type_name) if type_name else events
    events = events if through is None else events.filter(position__lte=through)
    while batch := list(events.filter(position__gt=after)[:2000]):
        yield from batch
        after = batch[-1].position
