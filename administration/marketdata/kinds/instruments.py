"""The currency, country and exchange of each instrument."""

import pyarrow as pa

from administration.marketdata.arrays import to_instruments
from administration.marketdata.kinds.base import TEXT, Breaches, Kind
from administration.marketdata.kinds.rules import bad_texts


def _breaches(table: pa.Table) -> Breaches:
    if table["isin"].null_count < len(table):
        from stdnum import isin  # Slow to import, and few files need it.

        yield from bad_texts(table, "isin", isin.is_valid, "an ISIN with a right check digit")


INSTRUMENTS = Kind(
    "instruments",
    dict.fromkeys(("instrument", "name", "currency", "country", "exchange", "isin"), TEXT),
    required=("instrument", "currency"),
    key=("instrument",),
    date_column=None,
    rules=_breaches,
    makes_instruments_known=True,
    in_memory=lambda table: {"all_instruments": to_instruments(table)},
)
