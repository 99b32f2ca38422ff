"""The kinds of data file and their canonical columns."""

from dataclasses import dataclass, field

import pyarrow as pa

from calculation.errors import IndexLedgerError

DATE, NUMBER, TEXT = pa.date32(), pa.float64(), pa.string()
# Repeated on millions of rows, so each distinct text is held once.
NAME = pa.dictionary(pa.int32(), pa.string())


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    columns: dict[str, pa.DataType]
    required: tuple[str, ...]
    key: tuple[str, ...]  # a later load replaces the rows that share these columns
    date_column: str | None = "date"
    name_columns: tuple[str, ...] = ("instrument",)
    value_column: str | None = None  # set where a row is one dated number
    by_family: bool = False  # it belongs to one family of indices
    takes_more_columns: bool = False
    per_cent: dict[str, str] = field(default_factory=dict)  # by column, what that sign means

    @property
    def schema(self) -> pa.Schema:
        return pa.schema(self.columns.items())


def _quotes(name: str, name_columns: tuple[str, ...], value: str) -> Kind:
    columns = {"date": DATE, **dict.fromkeys(name_columns, NAME), value: NUMBER}
    return Kind(name, columns, tuple(columns), ("date", *name_columns), name_columns=name_columns, value_column=value)


INSTRUMENTS = Kind(
    "instruments",
    dict.fromkeys(("instrument", "name", "currency", "country", "exchange", "isin"), TEXT),
    required=("instrument", "currency"),
    key=("instrument",),
    date_column=None,
)
ALIASES = Kind(
    "aliases",
    {"date": DATE, "alias": TEXT, "instrument": TEXT, "scheme": TEXT, "until": DATE},
    required=("alias", "instrument"),
    key=("date", "alias"),
    name_columns=("alias",),
)
PRICES = _quotes("prices", ("instrument",), "close")
RATES = _quotes("rates", ("instrument",), "percent")
FX = _quotes("fx", ("base", "quote"), "rate")
WITHHOLDING = _quotes("withholding", ("country",), "percent")
ACTIONS = Kind(
    "actions",
    {
        "ex_date": DATE,
        "instrument": TEXT,
        "type": TEXT,
        "amount": NUMBER,
        "currency": TEXT,
        "new": NUMBER,
        "old": NUMBER,
        "disadvantage": NUMBER,
        "other": TEXT,
        "status": TEXT,
    },
    required=("ex_date", "instrument", "type"),
    key=("ex_date", "instrument", "type"),
    date_column="ex_date",
)
CLOSURES = Kind(
    "closures",
    {"date": DATE, "exchange": TEXT, "status": TEXT},
    required=("date", "exchange"),
    key=("date", "exchange"),
    name_columns=("exchange",),
)
REBALANCES = Kind(
    "rebalances",
    {"date": DATE, "rebalance_date": DATE, "status": TEXT},
    required=("date", "rebalance_date"),
    key=("date",),
    name_columns=(),
    by_family=True,
)
WEIGHTS = Kind(
    "weights",
    {"date": DATE, "instrument": TEXT, "weight": NUMBER},
    required=("date", "instrument", "weight"),
    key=("date",),
    by_family=True,
)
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
)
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
)
CANCELLED = "cancelled"

# Those that can be loaded, in the order in which a folder is. Scores come with a submission instead.
KINDS = {
    kind.name: kind
    for kind in (INSTRUMENTS, ALIASES, PRICES, RATES, FX, WITHHOLDING, ACTIONS, CLOSURES, REBALANCES, WEIGHTS, UNIVERSE)
}


def kind_named(name: str) -> Kind:
    if name.lower() not in KINDS:
        raise IndexLedgerError(f"{name!r} is not a kind of data; expected one of {', '.join(KINDS)}")
    return KINDS[name.lower()]
