"""Days on which an exchange is shut at short notice."""

from administration.marketdata.arrays import to_pairs
from administration.marketdata.kinds.base import DATE, TEXT, Kind

CLOSURES = Kind(
    "closures",
    {"date": DATE, "exchange": TEXT, "status": TEXT},
    required=("date", "exchange"),
    key=("date", "exchange"),
    name_columns=("exchange",),
    in_memory=lambda table: {"closures": to_pairs(table, "exchange")},
)
