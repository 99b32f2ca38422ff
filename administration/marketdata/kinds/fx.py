"""Fixings of exchange rates. One unit of `base` buys `rate` of `quote`."""

import pyarrow as pa

from administration.marketdata.kinds.base import Breaches, SeriesLayout, quotes
from administration.marketdata.kinds.rules import above_zero, rows_where
from administration.marketdata.readers.columns import texts_of


def _breaches(table: pa.Table) -> Breaches:
    yield from above_zero(table, "rate")
    bases = texts_of(table, "base")
    yield from rows_where((bases == texts_of(table, "quote")) & (bases != ""), "base and quote are the same currency")


FX = quotes(
    "fx",
    ("base", "quote"),
    "rate",
    rules=_breaches,
    series=SeriesLayout(
        "rate",
        ("rate", "close"),
        ("pair", "quote", "currency", "instrument"),
        names_are_codes=True,
        names_are_pairs=True,
    ),
    is_market_data=True,
    affects_the_opening=False,
    is_quoted_at_the_close=True,
)
