from datetime import date
from typing import Literal

from calculation.arrays import Floats
from calculation.errors import CalculationError
from calculation.weighting.base import EquallySized, Weights


class PriceWeights(EquallySized):
    """The basket holds one share of each stock, so its weights follow the prices."""

    method: Literal["price"]
    holds_one_share = True

    def weights_for(self, sizes: Floats, cash: float, day: date) -> Weights:
        raise CalculationError("Price weighting fixes shares directly, and has no target weights")

    @classmethod
    def examples(cls) -> list[str]:
        return ['{ method = "price" }']
