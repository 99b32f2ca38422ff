"""The published return of one day, split by component and by cause."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from calculation.arrays import Floats
from calculation.blocks.day import BlockDay
from calculation.details import CASH, RETURN_PARTS, BasketDay, ReturnParts
from calculation.state import State

if TYPE_CHECKING:
    from calculation.definition.schema import Definition
    from calculation.engine import Calculation

ROUNDING = "Rounding"


CAUSES = (*RETURN_PARTS, "fee", "exposure", "financing")


class _ReleasedFields(NamedTuple):
    instrument: str
    price: float = 0.0
    fx: float = 0.0
    dividend: float = 0.0
    tax: float = 0.0
    fee: float = 0.0  # fees, decrements and transaction costs


class Contribution(_ReleasedFields):
    """What one component added to the day's return, in fractions of the previous level.

    Programs unpack it as six values, so the two later causes are attributes only.
    """

    exposure: float = 0.0  # from holding more or less than 100% of the component
    financing: float = 0.0  # interest that was earned or paid

    def __new__(
        cls,
        instrument: str,
        price: float = 0.0,
        fx: float = 0.0,
        dividend: float = 0.0,
        tax: float = 0.0,
        fee: float = 0.0,
        exposure: float = 0.0,
        financing: float = 0.0,
    ) -> Contribution:
        row = super().__new__(cls, instrument, price, fx, dividend, tax, fee)
        row.exposure, row.financing = exposure, financing
        return row

    @property
    def causes(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in CAUSES}

    @property
    def total(self) -> float:
        return sum(self.causes.values())


@dataclass(frozen=True, eq=False)
class Attribution:
    """One block's return on one day, with an array over its components for each of `CAUSES`."""

    instruments: list[str]
    weights: Floats  # at the previous close
    causes: dict[str, Floats]

    @classmethod
    def of(cls, parts: ReturnParts) -> Attribution:
        if not parts.previous_weights.sum():  # It holds nothing but cash, which must still bear any fee.
            return cls.of_one(CASH)
        nothing = dict.fromkeys(CAUSES, np.zeros(len(parts.instruments)))
        causes = nothing | {name: getattr(parts, name) for name in RETURN_PARTS}
        return cls(parts.instruments.tolist(), parts.previous_weights, causes)

    @classmethod
    def of_basket(cls, basket: BasketDay) -> Attribution:
        assert basket.parts is not None
        return cls.of(basket.parts)

    @classmethod
    def of_one(cls, instrument: str, **causes: float) -> Attribution:
        amounts = Contribution(instrument, **causes).causes
        return cls([instrument], np.ones(1), {name: np.array([amount]) for name, amount in amounts.items()})

    def overlaid(self, exposure: float = 1.0, financing: float = 0.0, fee: float = 0.0) -> Attribution:
        """Return the attribution of a block whose return is `exposure` times this one, plus financing and a fee.

        Those two are shared among the components by weight, and are negative where they are paid.
        """
        own, share = self.causes, self.weights / self.weights.sum()
        from_the_market = np.sum([own[name] for name in (*RETURN_PARTS, "exposure")], axis=0)
        changed = {
            "exposure": own["exposure"] + (exposure - 1) * from_the_market,
            "financing": exposure * own["financing"] + financing * share,
            "fee": exposure * own["fee"] + fee * share,
        }
        return Attribution(self.instruments, self.weights, own | changed)


def attribution_of(day: BlockDay) -> Attribution:
    """Return the attribution of a block, a series or an index."""
    from calculation.blocks import sources  # The blocks import this module.

    if block := day.definition.blocks.get(day.name):
        return block.attribution(day)
    return sources.attribution(day.definition.sources[day.name], day)


def main_basket(definition: Definition) -> str | None:
    """Return the name of the basket that is published, or that the published block follows through its underlyings."""
    name: str | None = definition.block_order[-1]
    while name and (underlying := definition.blocks[name].followed()):
        name = underlying.block
    return name if name and definition.blocks[name].has_composition() else None


def contributions(definition: Definition, opening: State, day: Calculation) -> list[Contribution]:
    """Return one row for each component, and a last row with what rounding leaves. They sum to the day's return."""
    published = BlockDay(definition.block_order[-1], definition, opening, day)
    split = attribution_of(published)
    rows = list(map(Contribution, split.instruments, *(split.causes[name].tolist() for name in CAUSES)))
    whole_return = published.level / published.level_before - 1
    return [*rows, Contribution(ROUNDING, price=whole_return - sum(row.total for row in rows))]
