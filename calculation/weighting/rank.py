from collections.abc import Iterator
from datetime import date
from typing import Literal

import numpy as np
from pydantic import Field

from calculation.arrays import Floats
from calculation.errors import CalculationError
from calculation.selection.pipeline import Selection
from calculation.weighting.base import EquallySized, Fraction, Weights, in_proportion


class RankWeights(EquallySized):
    """Each place of the last ranking has a stated weight."""

    method: Literal["rank"]
    weights: list[Fraction] = Field(min_length=1, description="a fraction for each rank, summing to 1")

    def problems(self, selection: Selection) -> Iterator[str]:
        if abs(sum(self.weights) - 1) > 1e-9:
            yield f"the rank weights sum to {sum(self.weights):g}; expected 1"
        if not selection.last_rank or selection.last_rank.places() != len(self.weights):
            yield f"expected a last rank step with top = {len(self.weights)}, one for each weight"

    def weights_for(self, sizes: Floats, cash: float, day: date) -> Weights:
        if len(sizes) > len(self.weights):
            raise CalculationError(
                f"The selection of {day} has {len(sizes)} stocks, but there are weights for {len(self.weights)} places"
            )
        return in_proportion(np.array(self.weights[: len(sizes)]), cash)

    @classmethod
    def examples(cls) -> list[str]:
        return ['{ method = "rank", weights = [0.5, 0.3, 0.2] }']
