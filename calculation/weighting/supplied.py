from datetime import date
from typing import Literal

from calculation.arrays import Floats, Positions
from calculation.errors import CalculationError
from calculation.selection.candidates import Candidates
from calculation.weighting.base import Weighting, Weights, in_proportion


class SuppliedWeights(Weighting):
    """A selection party gives the stocks and their weights. The rest is cash."""

    method: Literal["supplied"]
    is_supplied = True

    def sizes(self, candidates: Candidates, chosen: Positions) -> Floats:
        raise CalculationError("Supplied weights come from a weights file, and not from a selection")

    def weights_for(self, sizes: Floats, cash: float, day: date) -> Weights:
        return in_proportion(sizes, cash)

    @classmethod
    def examples(cls) -> list[str]:
        return ['{ method = "supplied" }']
