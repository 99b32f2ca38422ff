"""Finding an index or an instrument by any of its identifiers."""

from datetime import timedelta
from typing import Any, NamedTuple

from django.db.models import Q
from django.db.models.functions import Length

from administration.indices.filters import matching
from administration.indices.visibility import visible_indices
from administration.ledger.errors import NotFoundError
from administration.ledger.log import head_position
from administration.marketdata.kinds.aliases import ALIASES
from administration.marketdata.kinds.instruments import INSTRUMENTS
from administration.marketdata.market import LedgerMarket
from administration.marketdata.stored import LoadsKnown
from administration.web.access import Power, reach_of
from calculation.calendars import LATEST_DATE
from calculation.market.quotes import Quotes

_MOST = 50


class Hit(NamedTuple):
    kind: str
    id: str
    name: str
    identifiers: list[str]


def search(request: Any, text: str) -> list[Hit]:
    """Exact matches come first."""
    if not (text := text.strip()):
        return []
    indices = matching(visible_indices(request), text).defer("reads").order_by(Length("id"), "id")[:_MOST]
    hits = [Hit("index", each.id, each.name, sorted(set(each.identifiers.values()))) for each in indices]
    hits += _instruments(text.casefold()) if reach_of(request, Power.INSPECT) else []
    return sorted(hits, key=lambda hit: text.casefold() not in map(str.casefold, [hit.id, *hit.identifiers]))[:_MOST]


def _instruments(text: str) -> list[Hit]:
    known = LoadsKnown(head_position())
    found = {name: Hit("instrument", name, "", []) for kind in ("prices", "rates") for name in known.names(kind)}
    for row in known.records(INSTRUMENTS, None).to_pylist():
        found[row["instrument"]] = Hit(
            "instrument", row["instrument"], row["name"] or "", [*filter(None, [row["isin"]])]
        )
    for row in known.records(ALIASES, None).to_pylist():
        if row["instrument"] in found:
            found[row["instrument"]].identifiers.append(row["alias"])
    return [hit for _, hit in sorted(found.items()) if any(text in each.casefold() for each in [*hit[1:3], *hit[3]])]


def about_instrument(request: Any, name: str) -> dict[str, Any]:
    market = LedgerMarket(head_position())
    listing: dict[str, Any] = next(iter(market.loads.records(INSTRUMENTS, [name]).to_pylist()), {})
    values = _last_year(market.prices, name) or _last_year(market.rates, name)
    if not listing and not values:
        raise NotFoundError(f"There is no instrument {name}")
    aliases = [row for row in market.loads.records(ALIASES, None).to_pylist() if row["instrument"] == name]
    readers = Q(reads__prices__contains=[name]) | Q(reads__rates__contains=[name])
    return {field: listing.get(field) for field in ("name", "isin", "currency", "country", "exchange")} | {
        "instrument": name,
        "aliases": [row["alias"] for row in aliases],
        "values": values,
        "read_by": list(
            visible_indices(request, Power.INSPECT).filter(readers).order_by("id").values_list("id", flat=True)
        ),
    }


def _last_year(quotes: Quotes, name: str) -> list[dict[str, Any]]:
    if (last := quotes.latest(name, LATEST_DATE)) is None:
        return []
    days, values = quotes.window([name], last.day - timedelta(days=366), last.day).series(name)
    return [{"date": day, "value": value} for day, value in zip(days.tolist(), values.tolist(), strict=True)]
