"""One calculated day, as a block sees it when it explains its level."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from calculation.definition.references import Reference
from calculation.details import BasketDay
from calculation.state import BlockState, State

if TYPE_CHECKING:
    from calculation.definition.schema import Definition
    from calculation.engine import Calculation


@dataclass(frozen=True)
class BlockDay:
    name: str  # of the block, or the key of a series or an index
    definition: Definition
    opening: State | None  # none on the start date
    result: Calculation

    def of(self, name: str) -> BlockDay:
        """Return the same day for another block."""
        return replace(self, name=name)

    def term(self, name: str, default: float | None = None) -> float:
        """Return one of the block's terms. Without a default, the term must exist."""
        key = f"{self.name}: {name}"
        return default if default is not None and key not in self.result.terms else float(self.result.terms[key][-1])

    @property
    def state_before(self) -> BlockState:
        assert self.opening is not None
        return self.opening.blocks[self.name]

    @property
    def state_after(self) -> BlockState:
        return self.result.state.blocks[self.name]

    @property
    def level_before(self) -> float:
        return self.state_before["level"]

    @property
    def level(self) -> float:
        return self.state_after["level"]

    @property
    def basket(self) -> BasketDay:
        return self.result.baskets[self.name]

    def multiplier(self, reference: Reference, exposure: float) -> tuple[str, float]:
        """Return the term of a `Step` that gives the block this exposure to one of its inputs."""
        return reference.key, self.level_before * exposure / self.of(reference.key).level_before
