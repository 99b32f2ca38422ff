"""Signed statements of the tree's size and root, kept outside the database.

Whoever owns the database could rewrite an event and every hash after it. They cannot sign for the result.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import storages
from django.utils import timezone

from administration.ledger.errors import TamperingError
from administration.ledger.files import create_secret
from administration.ledger.leaves import hash_of
from administration.ledger.locks import locked
from administration.ledger.log import events_in_order
from administration.ledger.merkle import Frontier
from administration.ledger.models import Head
from calculation.errors import IndexLedgerError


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

    def is_signed_by(self, key: Ed25519PublicKey) -> bool:
        try:
            key.verify(bytes.fromhex(self.signature), _message(self.size, self.root, self.signed_at))
            return Frontier.from_hex(self.size, self.frontier).root.hex() == self.root
        except (InvalidSignature, ValueError, TypeError):
            return False


def _message(size: int, root: str, signed_at: str) -> bytes:
    return f"IndexLedger checkpoint\n{size}\n{root}\n{signed_at}\n".encode()


def create_signing_key() -> None:
    """Only for a ledger that has no checkpoint yet: a new key could not vouch for the old ones."""
    if not _names():
        pem = Ed25519PrivateKey.generate().private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        create_secret(Path(settings.SIGNING_KEY_FILE), pem)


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


def _names() -> list[str]:
    try:
        return sorted(name for name in storages["checkpoints"].listdir("")[1] if name.endswith(".json"))
    except FileNotFoundError:
        return []


def _read(name: str, key: Ed25519PublicKey) -> Checkpoint:
    try:
        with storages["checkpoints"].open(name) as file:
            checkpoint = Checkpoint(**json.load(file))
    except (ValueError, TypeError) as error:
        raise TamperingError(f"The checkpoint {name} cannot be read: {error}") from None
    if not checkpoint.is_signed_by(key):
        raise TamperingError(f"The checkpoint {name} is not signed by this installation's key")
    return checkpoint


def checkpoints() -> Iterator[Checkpoint]:
    """Those written so far, oldest first, each with its signature checked."""
    names = _names()
    key = signing_key().public_key()
    return (_read(name, key) for name in names)


def latest_checkpoint() -> Checkpoint | None:
    names = _names()
    return _read(names[-1], signing_key().public_key()) if names else None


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
            key.public_key().public_bytes_raw().hex(),
            key.sign(_message(frontier.size, root, now)).hex(),
            frontier.to_hex(),
            [leaf.hex() for leaf in leaves],
        )
        content = ContentFile(json.dumps(asdict(checkpoint), indent=1).encode())
        try:
            storages["checkpoints"].save(f"{checkpoint.size:015}.json", content)
        except OSError as error:
            raise IndexLedgerError(f"The events are stored, but their checkpoint is not: {error}") from None
        return checkpoint
