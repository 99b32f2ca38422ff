"""The market that the examples of every block, selection step and weighting method read.

Stocks A, D and E are in EUR, B in USD and C in GBX; E begins in February 2024. R is an interest rate. The universe has
A to D, with a `sector` and a `score`. Weights are supplied three weekdays before each month's first Wednesday. An
example index is in EUR, on weekdays, and starts on `START`.
"""

from datetime import date, timedelta
from functools import cache

import numpy as np

from administration.indices.backtest import with_calendars
from calculation.calendars import weekdays_between
from tests.support.markets import actions, define, market

FIRST, START, LAST = date(2023, 4, 3), date(2024, 1, 2), date(2024, 9, 30)
DAYS = weekdays_between(FIRST, LAST).tolist()
SELECTION_DAYS = [DAYS[at - 3] for at, day in enumerate(DAYS) if day.weekday() == 2 and day.day <= 7 and day > START][
    1:
]
_CURRENCIES = {"A": "EUR", "B": "USD", "C": "GBX", "D": "EUR", "E": "EUR"}
_SECTORS = ["Banks", "Oil&Gas", "Retail", "Media", "Banks"]


def example(blocks, **top):
    return define(blocks, **{"start_date": str(START), "start_level": "1000"} | top)


@cache
def sample_market(seed=0, differs_after=None, acts_through=LAST):
    """With `differs_after`, all the data dated after that day is of another seed."""
    files = _files(seed, acts_through)
    if differs_after:
        other = _files(seed + 1000, acts_through)
        for kind, (header, *rows) in files.items():
            later = (row for row in other[kind][1:] if row[:10] > str(differs_after))
            files[kind] = [header, *(row for row in rows if row[:10] <= str(differs_after)), *later]
    listed = (f"{name},{currency},FR" for name, currency in _CURRENCIES.items())
    data = market(
        instruments="\n".join(["instrument,currency,country", *listed]),
        withholding="date,country,percent\n2020-01-01,FR,25",
        **{kind: "\n".join(rows) for kind, rows in files.items()},
    )
    return with_calendars(data, example(_ANY, calendar='["weekdays", "XLON", "XNYS"]'), LAST)


_ANY = '[blocks.cash]\ntype = "cash"\nrate = "R"\nday_count = "act/360"'


def _files(seed, acts_through):
    random = np.random.default_rng(seed)

    def walk(first, spread):
        return first * np.exp(np.cumsum(random.normal(0, spread, len(DAYS))))

    prices, acts = ["date,instrument,close"], []
    for name, first in zip(_CURRENCIES, (50, 80, 4000, 30, 60), strict=True):
        closes, listed = walk(first, 0.012), date(2024, 2, 1) if name == "E" else FIRST
        is_quoted = (random.random(len(DAYS)) > 0.05) | np.isin(DAYS, [listed])
        for at in random.choice(np.arange(DAYS.index(date(2024, 2, 5)), len(DAYS)), 9, replace=False).tolist():
            amount = f"{closes[at - 1] / 100:.3f}"
            terms, factor = [(f"dividend,{amount}", 0.99), ("split,,,3,2", 2 / 3), (f"rights,{amount},,1,9", 0.9)][
                random.choice(3, p=[0.6, 0.3, 0.1])
            ]
            if DAYS[at] <= acts_through:
                acts.append(f"{DAYS[at]},{name},{terms}")
                closes[at:] *= factor
        quoted = zip(DAYS, closes, is_quoted, strict=True)
        prices += [f"{day},{name},{close:.4f}" for day, close, is_in in quoted if is_in and day >= listed]

    def rows(name, first, spread):
        return [f"{day},{name},{value:.6f}" for day, value in zip(DAYS, walk(first, spread), strict=True)]

    universe = [
        f"{day},{name},{random.integers(100, 999)},{random.integers(4, 10) / 10},{sector},{score}"
        for day in (FIRST + timedelta(days=20 * count) for count in range(27))
        for name, sector, score in zip(_CURRENCIES, _SECTORS, random.permutation(5) + 1, strict=True)
        if name != "E"
    ]
    weights = [
        f"{day},{name},{weight:.4f}"
        for day in (START, *SELECTION_DAYS)
        for name, weight in zip(random.permutation(list("ABCD"))[:3], random.dirichlet([9, 9, 9, 1]), strict=False)
    ]
    return {
        "prices": prices,
        "rates": ["date,instrument,percent", *rows("R", 3, 0.02)],
        "fx": ["date,base,quote,rate", *rows("EUR,USD", 1.1, 0.004), *rows("EUR,GBP", 0.85, 0.004)],
        "actions": actions(*acts).split("\n"),
        "universe": ["date,instrument,shares_outstanding,free_float,sector,score", *universe],
        "weights": ["date,instrument,weight", *weights],
    }
