from datetime import date
from functools import lru_cache

import numpy as np

from calculation.arrays import Floats, Positions, total
from calculation.definition.equity import Equity, RankWeights, ValueWeights
from calculation.equity.candidates import Candidates
from calculation.errors import CalculationError, MissingDataError


@lru_cache(maxsize=64)
def equal_sizes(count: int) -> Floats:
    sizes = np.ones(count)
    sizes.flags.writeable = False
    return sizes


def sizes_of(block: Equity, candidates: Candidates, chosen: Positions) -> Floats:
    """What the weights are made from. It is settled on the Selection Day."""
    if not isinstance(block.weighting, ValueWeights):
        return equal_sizes(len(chosen))
    column = block.weighting.column or block.weighting.method
    sizes = candidates.numbers(column, chosen)
    for name in candidates.names[chosen[~(sizes > 0)]][:1]:
        raise MissingDataError(f"{name} has no {column} above 0 on {candidates.day}, so it cannot be weighted")
    return sizes


def weights_from(block: Equity, sizes: Floats, cash: float, day: date) -> tuple[Floats | float, float]:
    """The weights of the stocks that are left at the fixing, as one number if all are equal, and that of cash."""
    # The sizes may be from the rules before a change of methodology, so they are looked at too.
    if block.weighting.method == "equal" and not cash and sizes is equal_sizes(len(sizes)):
        return 1 / len(sizes), 0.0
    if isinstance(block.weighting, RankWeights):
        sizes = np.array(block.weighting.weights[: len(sizes)])
    whole = total(sizes) + cash
    if isinstance(block.weighting, ValueWeights) and block.weighting.cap:
        return capped(sizes / whole, block.weighting.cap, day), 0.0
    return sizes / whole, cash / whole


def capped(weights: Floats, cap: float, day: date) -> Floats:
    """What exceeds the cap goes to the others in proportion, again and again until none does."""
    if len(weights) * cap < 1 - 1e-12:
        raise CalculationError(f"The {len(weights)} stocks of {day} cannot all stay within a cap of {cap:g}")
    at_cap, result = np.zeros(len(weights), dtype=bool), weights
    while (over := result > cap).any():
        at_cap |= over
        result = np.where(
            at_cap,
            cap,
            weights * ((1 - cap * np.count_nonzero(at_cap)) / total(weights * ~at_cap) if not at_cap.all() else 0),
        )
    return result
