"""Annualised variances and covariances of daily log returns."""

import numpy as np

from calculation.arrays import Floats, compound, total


def opening_variance(products: Floats, decay: float, days_a_year: float) -> float:
    """Return the decay-weighted mean of squared returns, or of products of returns. The latest weighs most."""
    weights = compound(1.0, np.full(len(products) - 1, decay))
    return days_a_year * total(weights * products[::-1]) / total(weights)


def ewma(opening: float, products: Floats, decay: float, days_a_year: float) -> Floats:
    """Return the opening variance, followed by one variance for each later product."""
    variance = opening
    variances = [variance]
    for addition in (days_a_year * (1 - decay) * products).tolist():
        variance = decay * variance + addition
        variances.append(variance)
    return np.array(variances)


def windowed(returns: Floats, days: int, subtract_mean: bool, days_a_year: float) -> Floats:
    """Return one variance for each full window. Each is summed afresh, since a running sum depends on its start."""
    count = len(returns) - days + 1
    windows = [returns[offset : offset + count] for offset in range(days)]
    mean = sum(windows, np.zeros(count)) / days if subtract_mean else 0.0
    squares = sum(((window - mean) * (window - mean) for window in windows), np.zeros(count))
    return days_a_year * squares / (days - 1 if subtract_mean else days)
