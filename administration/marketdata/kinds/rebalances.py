"""A family's extraordinary rebalances, each with its fixing day."""

import pyarrow as pa

from administration.marketdata.arrays import to_pairs
from administration.marketdata.kinds.base import DATE, TEXT, Breaches, Kind
from administration.marketdata.kinds.rules import rows_where
from administration.marketdata.readers.columns import dates_of


def _breaches(table: pa.Table) -> Breaches:
    too_early = dates_of(table, "rebalance_date") < dates_of(table, "date")
    return rows_where(too_early, "rebalance_date is before date, which is the fixing day")


REBALANCES = Kind(
    "rebalances",
    {"date": DATE, "rebalance_date": DATE, "status": TEXT},
    required=("date", "rebalance_date"),
    key=("date",),
    name_columns=(),
    by_family=True,
    rules=_breaches,
    is_checked=False,
    comes_from_the_party=True,
    in_memory=lambda table: {"all_rebalances": to_pairs(table, "rebalance_date")},
)
