from datetime import date

import numpy as np

from calculation.arrays import Floats, total
from calculation.errors import CalculationError


def capped(weights: Floats, cap: float, day: date) -> Floats:
    """Give what exceeds the cap to the other stocks in proportion, again and again until no weight exceeds it."""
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
