"""A kind of data file that the product does not have."""

from functools import partial

from administration.marketdata.kinds.base import quotes
from administration.marketdata.kinds.rules import above_zero

TRIAL = quotes(
    "trial", ("base", "quote", "tenor"), "rate", rules=partial(above_zero, column="rate"), is_market_data=True
)
