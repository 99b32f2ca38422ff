"""What every weighting method must do."""

from abc import abstractmethod
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
from pydantic import Field

from calculation.arrays import Floats, Positions, total
from calculation.definition.fields import Table
from calculation.selection.candidates import Candidates
from calculation.selection.pipeline import Selection

Fraction = Annotated[float, Field(gt=0, le=1, description="a fraction above 0, up to 1: 0.1 is 10%")]
Weights = tuple[Floats | float, float]  # those of the stocks, as one number if all are equal, and that of cash


class Weighting(Table):
    """A way to weight stocks. Sizes are settled on the Selection Day, and become weights when shares are fixed."""

    if TYPE_CHECKING:
        method: str  # Each method declares it as a Literal.

    is_supplied: ClassVar[bool] = False  # a selection party gives the stocks and their sizes
    holds_one_share: ClassVar[bool] = False  # of each stock, through every corporate action
    has_equal_sizes: ClassVar[bool] = False  # so the candidates need not be looked up

    @abstractmethod
    def sizes(self, candidates: Candidates, chosen: Positions) -> Floats:
        """Return the number that each chosen stock's weight is made from."""

    @abstractmethod
    def weights_for(self, sizes: Floats, cash: float, day: date) -> Weights:
        """Return the weights of the stocks that are left at the fixing of the selection of `day`, best first."""

    @classmethod
    @abstractmethod
    def examples(cls) -> list[str]:
        """Return inline tables that use this method, for three stocks of `tests/support/sample_market.py`."""

    def problems(self, selection: Selection) -> Iterator[str]:
        """Yield each way in which it does not fit the selection."""
        return iter(())


class EquallySized(Weighting):
    """A method that needs no number about any stock."""

    has_equal_sizes = True

    def sizes(self, candidates: Candidates, chosen: Positions) -> Floats:
        return equal_sizes(len(chosen))


@lru_cache(maxsize=64)
def equal_sizes(count: int) -> Floats:
    """Return a size of 1 for each stock, as a read-only view of one number."""
    return np.broadcast_to(1.0, count)


def in_proportion(sizes: Floats, cash: float) -> tuple[Floats, float]:
    whole = total(sizes) + cash
    return sizes / whole, cash / whole
