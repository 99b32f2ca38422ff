"""The weights that a selection party supplies for a family."""

import numpy as np
import pyarrow as pa

from administration.marketdata.arrays import to_snapshots
from administration.marketdata.kinds.base import DATE, NUMBER, TEXT, Breaches, Kind, SeriesLayout
from administration.marketdata.kinds.rules import bad_weights
from administration.marketdata.readers.columns import dates_of, numbers_of


def _breaches(table: pa.Table) -> Breaches:
    yield from bad_weights(table)
    days, firsts, groups = np.unique(dates_of(table, "date"), return_index=True, return_inverse=True)
    sums = np.bincount(groups, np.nan_to_num(numbers_of(table, "weight")), len(days))
    for group in np.flatnonzero(sums > 1 + 1e-9):
        yield int(firsts[group]), f"the weights of {days[group]} sum to {sums[group]:.4%}, which is above 100%"


WEIGHTS = Kind(
    "weights",
    {"date": DATE, "instrument": TEXT, "weight": NUMBER},
    required=("date", "instrument", "weight"),
    key=("date",),
    by_family=True,
    per_cent={"weight": "fraction"},
    rules=_breaches,
    series=SeriesLayout("weight", ("weight",), may_have_gaps=False, lists_holdings=True),
    refuses_exact_repeats=True,  # Two equal weights may be two lots, or a slip.
    aliased_columns=("instrument",),
    needs_known_instruments=True,
    is_checked=False,
    comes_from_the_party=True,
    in_memory=lambda table: {"all_weights": to_snapshots(table)},
)
