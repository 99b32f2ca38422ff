from typing import NamedTuple

import numpy as np

from calculation.arrays import Days, Floats, growth


class Statistics(NamedTuple):
    """Fractions. Those that need a longer history than there is are None."""

    total_return: float
    annual_return: float | None
    volatility: float | None
    maximum_drawdown: float
    annual_turnover: float | None  # one way: half of buys plus sales


def statistics_of(days: Days, levels: Floats, turnover: Floats | None) -> Statistics:
    years = float((days[-1] - days[0]).astype(int)) / 365.25
    returns, multiple = growth(levels) - 1, float(levels[-1] / levels[0])
    return Statistics(
        multiple - 1,
        multiple ** (1 / years) - 1 if years > 0.99 else None,
        float(np.std(returns, ddof=1) * np.sqrt(len(returns) / years)) if len(returns) > 1 else None,
        float(np.min(levels / np.maximum.accumulate(levels) - 1)),
        float(np.nansum(turnover)) / 2 / years if turnover is not None and years else None,
    )
