"""Unadjusted closes, and the levels of outside indices."""

from functools import partial

from administration.marketdata.kinds.base import SeriesLayout, quotes
from administration.marketdata.kinds.rules import above_zero

PRICES = quotes(
    "prices",
    ("instrument",),
    "close",
    rules=partial(above_zero, column="close"),
    series=SeriesLayout("close", ("close",)),
    aliased_columns=("instrument",),
    makes_instruments_known=True,
    is_market_data=True,
    affects_the_opening=False,
    is_quoted_at_the_close=True,
)
