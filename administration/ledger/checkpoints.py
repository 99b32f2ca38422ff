"""Signed statements of the tree's size and root, kept outside the database.

Whoever owns the database could rewrite an event and every hash after it. They cannot sign for the result.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import timedelta
from pathlib import Path
from typing import TypeVar

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import storages
from django.db.models import Q, QuerySet
from django.utils import timezone

from administration.ledger.errors import TamperingError
from administration.ledger.events import KeyRotated
from administration.ledger.files import create_secret, create_whole, names_in
from administration.ledger.leaves import hash_of
from administration.ledger.locks import locked
from administration.ledger.log import Act, append, events_in_order
from administration.ledger.merkle import Frontier
from administration.ledger.models import Event, Head
from administration.ledger.payloads import frequent_types
from administration.ledger.signatures import Rotation, checkpoint_message, is_signed, predecessors, rotation_message
from calculation.errors import IndexLedgerError

T = TypeVar("T")
_TICKS_WAIT = timedelta(minutes=15)


@dataclass(frozen=True)
class Checkpoint:
    size: int
    root: str
    signed_at: str
    public_key: str
    signature: str
    # Not signed, since the root commits to both. They let a verifier name the very event that changed.
    frontier: list[str]
    new_leaves: list[str]
    format: int = 1

    def is_signed_by(self, key: str, rotations: list[Rotation]) -> bool:
        """By the key that was in use at its size."""
        signer = next((each.old for each in reversed(rotations) if self.size <= each.size), key)
        try:
            message = checkpoint_message(self.size, self.root, self.signed_at)
            return (
                is_signed(message, self.signature, signer)
                and Frontier.from_hex(self.size, self.frontier).root.hex() == self.root
            )
        except (ValueError, TypeError):
            return False


def create_signing_key() -> None:
    """Only for a ledger that has no checkpoint yet: a new key could not vouch for the old ones."""
    if not _names():
        create_secret(Path(settings.SIGNING_KEY_FILE), _pem(Ed25519PrivateKey.generate()))


def _pem(key: Ed25519PrivateKey) -> bytes:
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def public_of(key: Ed25519PrivateKey) -> str:
    return key.public_key().public_bytes_raw().hex()


def rotations() -> list[Rotation]:
    """Those that led to the present key, latest first."""
    return predecessors(public_of(signing_key()), [_loaded(name, Rotation) for name in _names(".rotation")])


def rotate_key(act: Act) -> str:
    """The old key signs the checkpoint that holds this event, and is then destroyed. Returns the new public key."""
    act.require_reason()
    with locked("seal"):
        old, new, path = signing_key(), Ed25519PrivateKey.generate(), Path(settings.SIGNING_KEY_FILE)
        append(KeyRotated(old=public_of(old), new=public_of(new)), act, "signing key")
        last = seal()
        assert last is not None
        message = rotation_message(public_of(old), public_of(new), last.size)
        rotation = Rotation(public_of(old), public_of(new), last.size, old.sign(message).hex(), new.sign(message).hex())
        # If the process dies before the key is replaced, this file leads to no key, and is ignored.
        storages["checkpoints"].save(f"{last.size:015}.rotation", ContentFile(json.dumps(asdict(rotation)).encode()))
        create_whole(waiting := path.with_name(f"{path.name}.{last.size}"), [_pem(new)], 0o600)
        waiting.replace(path)
    return public_of(new)


def signing_key() -> Ed25519PrivateKey:
    path = Path(settings.SIGNING_KEY_FILE)
    if not path.exists():
        create_signing_key()
    try:
        key = serialization.load_pem_private_key(path.read_bytes(), password=None)
    except (OSError, ValueError, TypeError) as error:
        raise IndexLedgerError(f"Cannot read the signing key {path}: {error}") from None
    if not isinstance(key, Ed25519PrivateKey):
        raise IndexLedgerError(f"The signing key {path} is not an Ed25519 key")
    return key


def _names(suffix: str = ".json") -> list[str]:
    return [name for name in names_in("checkpoints") if name.endswith(suffix)]


def _loaded(name: str, form: type[T]) -> T:
    try:
        with storages["checkpoints"].open(name) as file:
            return form(**json.load(file))
    except (ValueError, TypeError) as error:
        raise TamperingError(f"The checkpoint {name} cannot be read: {error}") from None


def _signed(names: list[str]) -> Iterator[Checkpoint]:
    key, earlier = public_of(signing_key()), rotations()
    for name in names:
        if not (checkpoint := _loaded(name, Checkpoint)).is_signed_by(key, earlier):
            raise TamperingError(f"The checkpoint {name} is not signed by this installation's key")
        yield checkpoint


def checkpoints() -> Iterator[Checkpoint]:
    """Those written so far, oldest first, each with its signature checked."""
    return _signed(_names())


def latest_checkpoint() -> Checkpoint | None:
    return next(_signed(names[-1:])) if (names := _names()) else None


def seal() -> Checkpoint | None:
    """Sign the events since the last checkpoint, provided that they extend it."""
    with locked("seal"):
        previous = latest_checkpoint()
        frontier = Frontier.from_hex(previous.size, previous.frontier) if previous else Frontier()
        head = Head.objects.first() or Head()
        leaves = [hash_of(event) for event in events_in_order(frontier.size, head.size)]
        for leaf in leaves:
            frontier.append(leaf)
        if (frontier.size, frontier.to_hex()) != (head.size, head.frontier):
            raise TamperingError("No checkpoint was signed, since the ledger does not extend the last; run `verify`")
        if not leaves:
            return previous
        key, root, now = signing_key(), frontier.root.hex(), timezone.now().isoformat()
        checkpoint = Checkpoint(
            frontier.size,
            root,
            now,
            public_of(key),
            key.sign(checkpoint_message(frontier.size, root, now)).hex(),
            frontier.to_hex(),
            [leaf.hex() for leaf in leaves],
        )
        content = ContentFile(json.dumps(asdict(checkpoint), indent=1).encode())
        try:
            storages["checkpoints"].save(f"{checkpoint.size:015}.json", content)
        except OSError as error:
            raise IndexLedgerError(f"The events are stored, but their checkpoint is not: {error}") from None
        return checkpoint


def unsealed_events() -> QuerySet[Event]:
    previous = latest_checkpoint()
    return Event.objects.filter(position__gt=previous.size if previous else 0)


def seal_if_due() -> None:
    """Ticks and intraday levels alone wait a while, or there would be thousands of checkpoints a day."""
    if (
        unsealed_events()
        .filter(~Q(type__in=frequent_types()) | Q(recorded_at__lt=timezone.now() - _TICKS_WAIT))
        .exists()
    ):
        seal()
