"""Whether the family that a grant names exists."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches

from administration.ledger.errors import ConflictError

# Each gives the names of some families of indices: `site/registries.py` lists them.
FAMILIES: list[Callable[[], Iterable[str]]] = []


class UnknownFamilyError(ConflictError):
    """The name may be a slip, and the grant would open whichever index later takes it."""


def known_families() -> set[str]:
    return {family for provide in FAMILIES for family in provide()}


def require_known(family: str) -> None:
    if family and family not in (known := known_families()):
        similar = "".join(f" A similar one is {each}." for each in get_close_matches(family, known, n=1, cutoff=0.75))
        raise UnknownFamilyError(f"No index belongs to the family {family}.{similar}")
