"""What a signing key vouches for. Checking any of it needs no database."""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey


def is_signed(message: bytes, signature: str, public_key: str) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(public_key)).verify(bytes.fromhex(signature), message)
    except (InvalidSignature, ValueError, TypeError):
        return False
    return True


def fingerprint(public_key: str) -> str:
    return sha256(bytes.fromhex(public_key)).hexdigest()


def checkpoint_message(size: int, root: str, signed_at: str) -> bytes:
    return f"IndexLedger checkpoint\n{size}\n{root}\n{signed_at}\n".encode()


def rotation_message(old: str, new: str, size: int) -> bytes:
    return f"IndexLedger key rotation\n{old}\n{new}\n{size}\n".encode()


@dataclass(frozen=True)
class Rotation:
    """Both keys sign it. The old one signs no checkpoint beyond `size`."""

    old: str
    new: str
    size: int
    by_old: str
    by_new: str

    @property
    def is_sound(self) -> bool:
        message = rotation_message(self.old, self.new, self.size)
        return is_signed(message, self.by_old, self.old) and is_signed(message, self.by_new, self.new)


def predecessors(public_key: str, rotations: Sequence[Rotation]) -> list[Rotation]:
    """The rotations that led to a key, latest first."""
    by_new, found = {each.new: each for each in rotations if each.is_sound}, []
    while rotation := by_new.pop(public_key, None):
        found.append(rotation)
        public_key = rotation.old
    return found
