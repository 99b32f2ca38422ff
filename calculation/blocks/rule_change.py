"""A change of methodology, as one block sees it when it hands its state over to the new rules."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from calculation.definition.references import Reference
from calculation.state import BlockState, State

if TYPE_CHECKING:
    from calculation.blocks.base import Block
    from calculation.definition.schema import Definition
    from calculation.market.data import MarketData


class HandOver(NamedTuple):
    state: BlockState
    is_continued: bool  # it goes on from its own history, and not from a back-test of the new rules


@dataclass(frozen=True)
class RuleChange:
    name: str  # of the block, or the key of a series or an index
    old: Definition
    new: Definition
    closing: State  # the last under the old rules
    back_test: Callable[[], State]  # the same day's state for an index that always had the new rules
    done: Mapping[str, HandOver]  # for all that the block reads
    market: MarketData | None
    engine_version: int

    @property
    def before(self) -> Block | None:
        """The block of this name under the old rules, if there was one."""
        return self.old.blocks.get(self.name)

    @property
    def state(self) -> BlockState:
        """The last state of that block."""
        return self.closing.blocks[self.name]

    @property
    def rounds_quotes_differently(self) -> bool:
        """Whether prices or FX rates that a state holds are rounded in a way that no longer applies."""
        old, new = self.old.rounding, self.new.rounding
        return self.engine_version > 1 and (old.prices, old.fx) != (new.prices, new.fx)

    def continued(self, state: BlockState | None = None) -> HandOver:
        """Go on from the block's last state, or from one that was converted from it."""
        return HandOver(self.state if state is None else state, True)

    def restarted(self) -> HandOver:
        """Take the state that a back-test of the new rules gives."""
        return HandOver(self.back_test().blocks[self.name], False)

    def continued_if_unchanged(self) -> HandOver:
        """Go on if the block's keys are the same and all its inputs go on. Otherwise take the back-test's state."""
        block = self.new.blocks[self.name]
        is_unchanged = self.before == block and all(self.done[each.key].is_continued for each in block.inputs())
        return self.continued() if is_unchanged else self.restarted()

    def continued_from_its_level(self) -> HandOver:
        """Go on under any keys. This is right only for a block whose state is nothing but its level."""
        if self.before and self.before.type == self.new.blocks[self.name].type:
            return self.continued()
        if self.name == self.new.block_order[-1]:
            return HandOver({"level": self.closing.blocks[self.old.block_order[-1]]["level"]}, False)
        return self.restarted()

    def input_levels(self, reference: Reference, own: HandOver) -> tuple[float, float]:
        """Return an input's level in the history that `own` comes from, and its level from now on.

        They differ where one of the two goes on and the other restarts. A state that holds an input's earlier level
        must be converted by their ratio.
        """
        origin = self.closing if own.is_continued else self.back_test()
        return origin.blocks[reference.key]["level"], self.done[reference.key].state["level"]
