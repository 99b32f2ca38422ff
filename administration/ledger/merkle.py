"""The Merkle tree of RFC 9162, section 2.1, with SHA-256."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from hashlib import sha256


def leaf_hash(leaf: bytes) -> bytes:
    return sha256(b"\x00" + leaf).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


@dataclass
class Frontier:
    """The roots of a tree's complete subtrees, largest first: all that is needed to append to it."""

    size: int = 0
    peaks: list[bytes] = field(default_factory=list)

    @classmethod
    def from_hex(cls, size: int, peaks: Iterable[str]) -> "Frontier":
        return cls(size, [bytes.fromhex(peak) for peak in peaks])

    def to_hex(self) -> list[str]:
        return [peak.hex() for peak in self.peaks]

    def append(self, hashed_leaf: bytes) -> None:
        merged, size = hashed_leaf, self.size
        while size & 1:
            merged, size = node_hash(self.peaks.pop(), merged), size >> 1
        self.peaks.append(merged)
        self.size += 1

    @property
    def root(self) -> bytes:
        if not self.peaks:
            return sha256().digest()
        root = self.peaks[-1]
        for peak in reversed(self.peaks[:-1]):
            root = node_hash(peak, root)
        return root
