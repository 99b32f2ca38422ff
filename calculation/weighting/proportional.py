from datetime import date
from typing import Literal, Self

from pydantic import model_validator

from calculation.arrays import Floats, Positions
from calculation.errors import MissingDataError
from calculation.selection.base import ColumnName
from calculation.selection.candidates import Candidates
from calculation.weighting.base import Fraction, Weighting, Weights, in_proportion
from calculation.weighting.capping import capped


class ValueWeights(Weighting):
    """Weights are in proportion to market values or to a column, and may be capped."""

    method: Literal["market_value", "free_float_market_value", "proportional"]
    column: ColumnName | None = None
    cap: Fraction | None = None

    @model_validator(mode="after")
    def _has_column_if_needed(self) -> Self:
        if (self.column is None) == (self.method == "proportional"):
            raise ValueError('expected a column if, and only if, method is "proportional"')
        return self

    def sizes(self, candidates: Candidates, chosen: Positions) -> Floats:
        column = self.column or self.method
        sizes = candidates.numbers(column, chosen)
        for name in candidates.names[chosen[~(sizes > 0)]][:1]:
            raise MissingDataError(f"{name} has no {column} above 0 on {candidates.day}, so it cannot be weighted")
        return sizes

    def weights_for(self, sizes: Floats, cash: float, day: date) -> Weights:
        weights, cash = in_proportion(sizes, cash)
        return (capped(weights, self.cap, day), 0.0) if self.cap else (weights, cash)

    @classmethod
    def examples(cls) -> list[str]:
        return ['{ method = "free_float_market_value", cap = 0.4 }', '{ method = "proportional", column = "score" }']
