"""Every kind of file that can be loaded. A new kind is one module, and one line here."""

from collections.abc import Callable
from pkgutil import resolve_name

from administration.marketdata.kinds.base import Kind
from calculation.errors import IndexLedgerError

# In the order in which a folder is loaded.
_ADDRESSES = (
    "administration.marketdata.kinds.instruments:INSTRUMENTS",
    "administration.marketdata.kinds.aliases:ALIASES",
    "administration.marketdata.kinds.prices:PRICES",
    "administration.marketdata.kinds.rates:RATES",
    "administration.marketdata.kinds.fx:FX",
    "administration.marketdata.kinds.withholding:WITHHOLDING",
    "administration.marketdata.kinds.actions:ACTIONS",
    "administration.marketdata.kinds.closures:CLOSURES",
    "administration.marketdata.kinds.rebalances:REBALANCES",
    "administration.marketdata.kinds.weights:WEIGHTS",
    "administration.marketdata.kinds.universe:UNIVERSE",
)
KINDS: dict[str, Kind] = {kind.name: kind for kind in map(resolve_name, _ADDRESSES)}


def kinds_where(test: Callable[[Kind], bool]) -> list[str]:
    """Return the names of the kinds that pass a test."""
    return [name for name, kind in KINDS.items() if test(kind)]


def kind_named(name: str) -> Kind:
    if name.lower() not in KINDS:
        raise IndexLedgerError(f"{name!r} is not a kind of data; expected one of {', '.join(KINDS)}")
    return KINDS[name.lower()]
