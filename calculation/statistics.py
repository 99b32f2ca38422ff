from calendar import monthrange
from datetime import date
from typing import NamedTuple

import numpy as np

from calculation.arrays import Days, Floats, count_through, date_at, growth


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


class PeriodReturn(NamedTuple):
    period: str
    since: date
    change: float


def period_returns(days: Days, levels: Floats) -> list[PeriodReturn]:
    """To the last day, each from the last level on or before the period's start. One that has none is left out."""
    last = date_at(days, -1)

    def months_back(count: int) -> date:
        year, month = divmod(last.year * 12 + last.month - 1 - count, 12)
        return date(year, month + 1, min(last.day, monthrange(year, month + 1)[1]))

    starts = {"1 month": months_back(1), "3 months": months_back(3), "Year to date": date(last.year - 1, 12, 31)}
    starts |= {"1 year": months_back(12), "3 years": months_back(36), "5 years": months_back(60)}
    starts["Since the start"] = date_at(days, 0)
    return [each for name, start in starts.items() if (each := _return_over(name, days, levels, start, last))]


def yearly_returns(days: Days, levels: Floats) -> list[PeriodReturn]:
    """Of the whole calendar years before the last level's, latest first."""
    years = range(date_at(days, -1).year - 1, date_at(days, 0).year, -1)
    found = (_return_over(str(year), days, levels, date(year - 1, 12, 31), date(year, 12, 31)) for year in years)
    return [each for each in found if each]


def _return_over(name: str, days: Days, levels: Floats, start: date, end: date) -> PeriodReturn | None:
    first, last = count_through(days, start) - 1, count_through(days, end) - 1
    if first < 0 or not levels[first]:
        return None
    return PeriodReturn(name, date_at(days, first), float(levels[last] / levels[first] - 1))
