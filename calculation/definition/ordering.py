from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from calculation.errors import DefinitionError


def dependency_order(reads: Mapping[str, Iterable[str]], plural: str) -> list[str]:
    """Every name after those it reads. A cycle is refused."""
    try:
        return list(TopologicalSorter(reads).static_order())
    except CycleError as error:
        raise DefinitionError(f"The {plural} form a cycle: {' → '.join(reversed(error.args[1]))}") from None
