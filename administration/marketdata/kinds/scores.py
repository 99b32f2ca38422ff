"""A selection party's scores. They come with a submission, and are not loaded."""

from administration.marketdata.kinds.base import NUMBER, TEXT, Kind
from administration.marketdata.kinds.rules import bad_weights

SCORES = Kind(
    "scores",
    {
        "instrument": TEXT,
        "group": TEXT,
        **dict.fromkeys(("margin_of_safety", "macro", "market", "moat", "management", "beta", "balance_sheet"), NUMBER),
        "weight": NUMBER,
    },
    required=("instrument",),
    key=("instrument",),
    date_column=None,
    takes_more_columns=True,
    per_cent={"margin_of_safety": "unit", "weight": "by cell"},
    rules=bad_weights,
)
