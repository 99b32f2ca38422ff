from datetime import date
from typing import Literal

from calculation.arrays import Floats
from calculation.weighting.base import EquallySized, Weights, in_proportion


class EqualWeights(EquallySized):
    """Every stock has the same weight."""

    method: Literal["equal"]

    def weights_for(self, sizes: Floats, cash: float, day: date) -> Weights:
        # A view of one number needs no pass over the stocks. Other sizes come from a state, or from earlier rules.
        if not cash and sizes.strides == (0,):
            return 1 / len(sizes), 0.0
        return in_proportion(sizes, cash)

    @classmethod
    def examples(cls) -> list[str]:
        return ['{ method = "equal" }']
