"""Checking the stored events against their hashes and the signed checkpoints."""

from collections.abc import Iterator
from typing import NamedTuple

from administration.ledger import blobs
from administration.ledger.checkpoints import Checkpoint, checkpoints
from administration.ledger.errors import TamperingError
from administration.ledger.leaves import hash_of
from administration.ledger.log import events_in_order
from administration.ledger.merkle import Frontier
from administration.ledger.models import Event, Head
from administration.ledger.payloads import payload_of


class Fault(NamedTuple):
    position: int
    cause: str

    def __str__(self) -> str:
        return f"The first bad position is {self.position}: {self.cause}"


def first_fault() -> Fault | None:
    # In this order, so that an append during the check cannot look like a fault.
    signed = checkpoints()
    last_stored = Event.objects.order_by("position").values_list("position", flat=True).last() or 0
    head = Head.objects.first() or Head()

    frontier, checkpoint, vouched = Frontier(), next(signed, None), 0
    checked_blobs: set[str] = set()
    for event in events_in_order(through=max(head.size, last_stored)):
        position, hashed = frontier.size + 1, hash_of(event)
        if event.position != position:
            return Fault(position, "the event is missing")
        if hashed.hex() != event.leaf_hash:
            return Fault(position, "the event does not match its hash")
        if checkpoint and _signed_leaf(checkpoint, position) not in (None, hashed.hex()):
            return Fault(position, f"the event is not the one signed in the checkpoint at {checkpoint.size}")
        frontier.append(hashed)
        if checkpoint and checkpoint.size == position:
            if frontier.root.hex() != checkpoint.root:
                return Fault(vouched + 1, f"an event from here to {position} is not the one that was signed")
            checkpoint, vouched = next(signed, None), position
        if position == head.size and frontier.to_hex() != head.frontier:
            return Fault(min(vouched + 1, position), f"the events from here to {position} do not give the head's root")
        if position > head.size:
            return Fault(position, "the event lies beyond the head of the ledger")
        if cause := next(_blob_faults(event, checked_blobs), None):
            return Fault(position, cause)
    if frontier.size < (expected := max(head.size, checkpoint.size if checkpoint else 0)):
        return Fault(frontier.size + 1, f"the log is cut short; it held at least {expected} events")
    return None


def _signed_leaf(checkpoint: Checkpoint, position: int) -> str | None:
    from_end = checkpoint.size - position + 1
    return checkpoint.new_leaves[-from_end] if from_end <= len(checkpoint.new_leaves) else None


def _blob_faults(event: Event, checked: set[str]) -> Iterator[str]:
    for name in set(payload_of(event).blob_hashes()) - checked:
        try:
            blobs.fetch(name)
        except TamperingError as error:
            yield str(error).replace("The", "its", 1)
        checked.add(name)
