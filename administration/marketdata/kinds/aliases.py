"""The tickers, RICs and ISINs under which files name an instrument."""

import pyarrow as pa

from administration.marketdata.kinds.base import DATE, TEXT, Breaches, Kind


def _breaches(table: pa.Table) -> Breaches:
    from stdnum import isin

    for row, alias in enumerate(table.to_pylist()):
        if alias["scheme"] == "isin" and not isin.is_valid(alias["alias"] or ""):
            yield row, f"alias is {alias['alias']!r}; expected an ISIN with a right check digit"
        if alias["date"] and alias["until"] and alias["until"] < alias["date"]:
            yield row, "until is before date, which is the alias's first day"


ALIASES = Kind(
    "aliases",
    {"date": DATE, "alias": TEXT, "instrument": TEXT, "scheme": TEXT, "until": DATE},
    required=("alias", "instrument"),
    key=("date", "alias"),
    name_columns=("alias",),
    rules=_breaches,
    needs_known_instruments=True,
    is_checked=False,
    affects_the_opening=False,
)
