"""Snapshots of the stocks that a family selects from, with the columns that its steps test."""

import pyarrow as pa

from administration.marketdata.arrays import to_snapshots
from administration.marketdata.kinds.base import DATE, NUMBER, TEXT, Breaches, Kind
from administration.marketdata.kinds.rules import above_zero, bad_numbers


def _breaches(table: pa.Table) -> Breaches:
    yield from above_zero(table, "shares_outstanding")
    yield from bad_numbers(table, "free_float", lambda values: (values < 0) | (values > 1), "a fraction from 0 to 1")


UNIVERSE = Kind(
    "universe",
    {
        "date": DATE,
        "instrument": TEXT,
        "shares_outstanding": NUMBER,
        "free_float": NUMBER,
        "carbon_risk_rating": NUMBER,
        "activities": TEXT,
        "norms_breach": TEXT,
    },
    required=("date", "instrument"),
    key=("date",),
    by_family=True,
    takes_more_columns=True,
    per_cent={"free_float": "fraction"},
    rules=_breaches,
    aliased_columns=("instrument",),
    needs_known_instruments=True,
    is_checked=False,
    affects_the_opening=False,
    in_memory=lambda table: {"universes": to_snapshots(table)},
)
