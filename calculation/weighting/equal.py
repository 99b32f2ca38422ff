from datetime import date
from typing import Literal

from calculation.arrays import Floats
from calculation.weighting.base import EquallySized, Weights, equal_sizes, in_proportion


class EqualWeights(EquallySized):
    """Every stock has the same weight."""

    method: Literal["equal"]

    def weights_for(self, sizes: Floats, cash: float, day: date) -> Weights:
        # Engine version 1 could leave sizes from other rules waiting. Comparing bytes is the quickest test.
        if not cash and sizes.tobytes() == equal_sizes(len(sizes)).tobytes():
            return 1 / len(sizes), 0.0
        return in_proportion(sizes, cash)

    @classmethod
    def examples(cls) -> list[str]:
        return ['{ method = "equal" }']
