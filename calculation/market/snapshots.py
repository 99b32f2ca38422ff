"""Weights and universes: a whole list of instruments for each date."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from calculation.arrays import Texts


@dataclass(frozen=True, eq=False)
class Snapshot:
    day: date
    instruments: Texts
    columns: dict[str, np.ndarray]  # numbers with NaN for none, or texts with the empty text
