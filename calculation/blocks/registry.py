"""Every type of block. A new block is one file, and one line here."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from calculation.blocks.base import Block
from calculation.definition.registries import registered, union_of

BLOCK_TYPES = registered(
    Block,  # type: ignore[type-abstract]
    "calculation.blocks.total_return:TotalReturn",
    "calculation.blocks.cash:Cash",
    "calculation.blocks.excess_return:ExcessReturn",
    "calculation.blocks.fee:Fee",
    "calculation.blocks.transaction_cost:TransactionCost",
    "calculation.blocks.basket:Basket",
    "calculation.blocks.equity.block:Equity",
    "calculation.blocks.decrement:Decrement",
    "calculation.blocks.volatility_target:VolatilityTarget",
)

if TYPE_CHECKING:
    AnyBlock = Block
else:
    AnyBlock = Annotated[union_of(BLOCK_TYPES), Field(discriminator="type")]
