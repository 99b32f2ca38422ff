"""The Merkle tree of RFC 9162, section 2.1, with SHA-256."""

from collections.abc import Iterable, Sequence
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


def _split(size: int) -> int:
    """The largest power of two below `size`."""
    return 1 << (size - 1).bit_length() - 1


class Tree:
    """All the leaves, for the proofs of sections 2.1.3 and 2.1.4. A leaf's `index` counts from 0."""

    def __init__(self, hashed_leaves: Sequence[bytes]) -> None:
        self.leaves, self._roots = hashed_leaves, dict[tuple[int, int], bytes]()

    def root(self, start: int, end: int) -> bytes:
        if end - start == 1:
            return self.leaves[start]
        if (start, end) not in self._roots:
            middle = start + _split(end - start)
            self._roots[start, end] = node_hash(self.root(start, middle), self.root(middle, end))
        return self._roots[start, end]

    def inclusion(self, index: int) -> list[bytes]:
        return [self.root(*sibling) for sibling in _siblings(index, len(self.leaves))]

    def consistency(self, earlier: int) -> list[bytes]:
        shared, siblings = _shared_subtree(earlier, len(self.leaves))
        return [self.root(*each) for each in [*[shared] * bool(shared[0]), *siblings]]


def is_included(hashed_leaf: bytes, index: int, size: int, proof: Sequence[bytes], root: bytes) -> bool:
    if not 0 <= index < size or len(siblings := _siblings(index, size)) != len(proof):
        return False
    for (start, _), other in zip(siblings, proof, strict=True):
        hashed_leaf = node_hash(other, hashed_leaf) if start < index else node_hash(hashed_leaf, other)
    return hashed_leaf == root


def extends(earlier: int, earlier_root: bytes, size: int, root: bytes, proof: Sequence[bytes]) -> bool:
    if not 0 < earlier <= size:
        return False
    shared, siblings = _shared_subtree(earlier, size)
    hashes = list(proof) if shared[0] else [earlier_root, *proof]
    if len(hashes) != len(siblings) + 1:
        return False
    old = new = hashes[0]
    for (start, _), other in zip(siblings, hashes[1:], strict=True):
        old, new = (node_hash(other, old), node_hash(other, new)) if start < shared[0] else (old, node_hash(new, other))
    return (old, new) == (earlier_root, root)


def _siblings(index: int, size: int) -> list[tuple[int, int]]:
    """The spans beside the way from a leaf to the root."""
    start, end, found = 0, size, []
    while end - start > 1:
        middle = start + _split(end - start)
        found.append((middle, end) if index < middle else (start, middle))
        start, end = (start, middle) if index < middle else (middle, end)
    return found[::-1]


def _shared_subtree(earlier: int, size: int) -> tuple[tuple[int, int], list[tuple[int, int]]]:
    """The largest subtree that ends where the earlier tree does, and the spans beside its way to the root."""
    start, end, found = 0, size, []
    while end != earlier:
        middle = start + _split(end - start)
        found.append((middle, end) if earlier <= middle else (start, middle))
        start, end = (start, middle) if earlier <= middle else (middle, end)
    return (start, end), found[::-1]
