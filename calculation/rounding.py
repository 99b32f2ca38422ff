"""Rounding half away from zero, on the decimal value: 2.675 is 2.68, though its float lies just below the tie."""

from decimal import ROUND_HALF_UP, Context, Decimal

import numpy as np

from calculation.arrays import Floats

_WIDE = Context(prec=400, rounding=ROUND_HALF_UP)


def to_decimal(value: float, decimals: int) -> Decimal:
    return Decimal(repr(float(value))).quantize(Decimal(1).scaleb(-decimals), context=_WIDE)


def to_text(value: float, decimals: int) -> str:
    return format(to_decimal(value, decimals), "f")


def round_value(value: float, decimals: int | None) -> float:
    return value if decimals is None else float(to_decimal(value, decimals))


def round_array(values: Floats, decimals: int | None) -> Floats:
    """`round_value` for each element; NaN stays NaN."""
    if decimals is None:
        return values
    scale = float(10**decimals)
    scaled = values * scale
    nearest = np.rint(scaled)
    # Only within float error of a tie can the binary value round differently from the decimal one.
    doubtful = np.abs(scaled - nearest) >= 0.5 - np.abs(scaled) * 1e-15
    rounded = nearest / scale
    if doubtful.any():
        rounded[doubtful] = [round_value(value, decimals) for value in values[doubtful].tolist()]
    return rounded
