"""The published return of one day, split by component and by cause."""

from typing import NamedTuple

from calculation.definition.blocks import Overlay
from calculation.definition.schema import Definition
from calculation.details import RETURN_PARTS
from calculation.engine import Calculation
from calculation.state import State

ROUNDING = "Rounding"


class Contribution(NamedTuple):
    """Fractions of the previous level. `fee` is all that the blocks above the basket add or take."""

    instrument: str
    price: float = 0.0
    fx: float = 0.0
    dividend: float = 0.0
    tax: float = 0.0
    fee: float = 0.0

    @property
    def total(self) -> float:
        return self.price + self.fx + self.dividend + self.tax + self.fee


def main_basket(definition: Definition) -> str | None:
    """The basket that is published, or that the published block follows through its underlyings."""
    name: str | None = definition.block_order[-1]
    while name and isinstance(block := definition.blocks[name], Overlay):
        name = block.underlying.block
    return name if name and definition.blocks[name].reports_turnover() else None


def contributions(definition: Definition, opening: State, day: Calculation) -> list[Contribution]:
    """They sum to the day's return."""
    name = main_basket(definition)
    if name is None or (parts := day.baskets[name].parts) is None:
        return []
    basket_return, whole_return = (
        day.state.blocks[block]["level"] / opening.blocks[block]["level"] - 1
        for block in (name, definition.block_order[-1])
    )
    invested = float(parts.previous_weights.sum())
    fees = parts.previous_weights * ((whole_return - basket_return) / invested if invested else 0.0)
    columns = [parts.instruments, *(getattr(parts, part) for part in RETURN_PARTS), fees]
    rows = list(map(Contribution, *(column.tolist() for column in columns)))
    rest = Contribution(ROUNDING, price=whole_return - sum(row.total for row in rows))
    return [*rows, rest]
