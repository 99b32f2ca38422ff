"""The book that runs through the faults, and its data."""

import numpy as np
import pandas as pd

from tests.support.equities import equity
from tests.support.markets import decrement, toml

NAMES = list("ABCDK")
DAYS = [str(day.date()) for day in pd.bdate_range("2024-01-01", periods=250)]
CLOSES = (50 * np.exp(np.random.default_rng(3).normal(0, 0.005, (len(DAYS), len(NAMES))).cumsum(axis=0))).round(4)
_RULES = f'selection = {{ candidates = {NAMES} }}\nschedule = {{ day = "every friday" }}'
_BLOCKS = {
    "stocks": equity("divisor", weighting='method = "equal"', more=_RULES),
    "above": decrement('index = "stocks"', amount=5),
    "signed": decrement('series = "B"', amount=2),
}
_TOP = {"hours": '{ close = 17:30:00, zone = "UTC" }', "rounding": "{ level = 4 }"}
SOURCES = {name: toml(blocks, id=f'"{name}"', **_TOP) for name, blocks in _BLOCKS.items()}


def prices_file(closes):
    """From a close for each (row, name)."""
    return "".join(
        ["date,instrument,close\n", *(f"{DAYS[row]},{name},{close}\n" for (row, name), close in closes.items())]
    )


def closes_on(row):
    return {(row, name): close for name, close in zip(NAMES, CLOSES[row].tolist(), strict=True)}


def correction_of(row):
    return {(row, "A"): round(CLOSES[row, 0].item() * 1.002, 4)}
