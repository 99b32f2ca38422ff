from enum import StrEnum

import numpy as np

from calculation.arrays import Days, Floats


class DayCount(StrEnum):
    ACT_360 = "act/360"
    ACT_365 = "act/365"

    def fractions(self, days: Days) -> Floats:
        """The part of a year between each day and the next."""
        return np.diff(days).astype(np.float64) / (360 if self is DayCount.ACT_360 else 365)
