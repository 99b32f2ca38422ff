"""Fixings of interest rates, in per cent a year."""

from datetime import timedelta

import pyarrow as pa

from administration.marketdata.kinds.base import Breaches, SeriesLayout, quotes
from administration.marketdata.kinds.rules import bad_numbers


def _breaches(table: pa.Table) -> Breaches:
    return bad_numbers(table, "percent", lambda values: values <= -100, "a rate above -100 per cent")


RATES = quotes(
    "rates",
    ("instrument",),
    "percent",
    rules=_breaches,
    series=SeriesLayout("percent", ("percent", "close")),
    per_cent={"percent": "unit"},
    aliased_columns=("instrument",),
    is_market_data=True,
    disagreement_scale=10,  # Near zero, a difference counts in points: a tolerance of 0.1% allows 0.01.
    delay=timedelta(days=1),  # A fixing earns interest from its day to the next, and usually arrives on that next day.
    affects_the_opening=False,
)
