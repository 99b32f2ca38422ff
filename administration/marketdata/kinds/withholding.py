"""Each country's tax on dividends, in force from its date."""

import pyarrow as pa

from administration.marketdata.kinds.base import Breaches, SeriesLayout, quotes
from administration.marketdata.kinds.rules import bad_numbers


def _breaches(table: pa.Table) -> Breaches:
    return bad_numbers(table, "percent", lambda values: (values < 0) | (values > 100), "0 to 100 per cent")


WITHHOLDING = quotes(
    "withholding",
    ("country",),
    "percent",
    rules=_breaches,
    series=SeriesLayout("percent", ("percent",), ("country",), names_are_codes=True, may_have_gaps=False),
    per_cent={"percent": "unit"},
)
