"""Array types, and arithmetic that gives the same bits however a calculation is cut and wherever it runs."""

from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Days = NDArray[np.datetime64]
Flags = NDArray[np.bool_]
Positions = NDArray[np.intp]
Texts = NDArray[np.object_]

ONE_DAY = timedelta(days=1)
_LOG_OF_TWO = 0.6931471805599453
_ROOT_OF_HALF = 0.7071067811865476


def as_days(dates: object) -> Days:
    return np.asarray(dates, dtype="datetime64[D]")


def date_at(days: Days, position: int | np.intp) -> date:
    return days[position].item()


def count_through(days: Days, day: date) -> int:
    """How many of the sorted `days` fall on or before `day`."""
    return int(np.searchsorted(days, np.datetime64(day, "D"), side="right"))


def total(values: Floats) -> float:
    """The sum from left to right. `np.sum` pairs its terms by position, so an added zero could change its last bit."""
    # NumPy never reorders a subtraction, and this is twice as fast as a running sum.
    return 0.0 - float(np.subtract.reduce(values, initial=0.0))


def growth(levels: Floats) -> Floats:
    return levels[1:] / levels[:-1]


def compound(opening: float, factors: Floats) -> Floats:
    """The opening level, followed by one level for each factor."""
    return np.multiply.accumulate(np.concatenate(([opening], factors)))


def log(values: Floats) -> Floats:
    """The natural logarithm from + - × ÷ alone. The last bit of `np.log` depends on the processor."""
    mantissa, exponent = np.frexp(values)
    low = mantissa < _ROOT_OF_HALF
    mantissa = np.where(low, mantissa * 2, mantissa)
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    series = np.zeros_like(ratio)
    for odd in range(23, 0, -2):
        series = series * square + 1 / odd
    return np.where(values > 0, 2 * ratio * series + (exponent - low) * _LOG_OF_TWO, np.nan)
