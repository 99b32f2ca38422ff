"""Recording trades and spot rates, and finding the latest of each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple

import pyarrow as pa
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from administration.indices.runs.four_eyes import as_approved
from administration.intraday.events import TicksReceived
from administration.intraday.models import Batch
from administration.ledger import blobs
from administration.ledger.log import Act, append, head_position
from administration.ledger.models import Event
from administration.marketdata.arrays import to_pairs
from administration.marketdata.calendar_library import is_trading, zone_of
from administration.marketdata.kinds.aliases import ALIASES
from administration.marketdata.kinds.closures import CLOSURES
from administration.marketdata.market import LedgerMarket
from administration.marketdata.stored import LoadsKnown
from calculation.errors import IndexLedgerError
from calculation.intraday import Tick
from calculation.market.data import Instrument
from calculation.market.fx import pair_name
from calculation.tick_checks import SPOT_RATES, TRADES, extend

_SCHEMA = pa.schema(
    {
        "day": pa.date32(),
        "is_fx": pa.bool_(),
        "name": pa.string(),
        "time": pa.timestamp("us", "UTC"),
        "value": pa.float64(),
        "in_hours": pa.bool_(),  # Decided on arrival, so that a later library of calendars cannot alter a replay.
    }
)
_CLOCK_SKEW = timedelta(minutes=1)


class Received(NamedTuple):
    event: Event
    unknown: list[str]  # instruments with neither a listing nor a close


class Substitute(NamedTuple):
    """What counts in place of a latest tick that is in doubt."""

    day: str
    is_fx: bool
    name: str
    tick: Tick | None  # with none, the last close or fixing counts


def receive(trades: Sequence[Mapping[str, Any]], rates: Sequence[Mapping[str, Any]], act: Act) -> Received:
    """A trade counts for the day on which it happened at its exchange, so one before an ex-date never meets it."""
    if not trades and not rates:
        raise IndexLedgerError("The batch has no trade and no rate")
    for tick in (*trades, *rates):
        if tick["time"] > timezone.now() + _CLOCK_SKEW:
            raise IndexLedgerError(f"The time {tick['time'].isoformat()} is in the future, so nothing was stored")
    # How a tick is read is stored with it, so nothing that may yet be refused has a say in that.
    known = LoadsKnown(head_position())
    market = LedgerMarket(as_approved(known))
    names = _own_names(market.loads, trades)
    proposed_names = _own_names(known, trades) if market.loads.undone else names
    listings = market.instruments(sorted(set(names)))
    closures, rows = set(to_pairs(market.loads.records(CLOSURES, None), "exchange")), []
    for name, proposed, tick in zip(names, proposed_names, trades, strict=True):
        listing, time = listings.get(name), tick["time"]
        day = tick.get("date") or _day_at(listing, time)
        counts = name == proposed and _is_in_hours(listing, day, time, closures)
        rows.append((day, False, name, time, tick["price"], counts))
    for tick in rates:
        pair = pair_name(tick["base"], tick["quote"])
        rows.append((_day_at(None, tick["time"]), True, pair, tick["time"], tick["rate"], True))
    table, days = pa.table(list(zip(*rows, strict=True)), schema=_SCHEMA), [row[0] for row in rows]
    with transaction.atomic():
        stored = blobs.store(blobs.parquet_of(table))
        outside = sum(not row[-1] for row in rows)
        batch = TicksReceived(
            table=stored, rows=len(rows), first_day=min(days), last_day=max(days), outside_hours=outside
        )
        event = append(batch, act, "ticks")
    unlisted = set(names) - listings.keys()
    return Received(event, sorted(name for name in unlisted if not market.loads.of("prices", [name]).exists()))


def _own_names(known: LoadsKnown, trades: Sequence[Mapping[str, Any]]) -> list[str]:
    spans: dict[str, list[dict[str, Any]]] = {}
    for row in known.records(ALIASES, {tick["instrument"] for tick in trades}).sort_by("date").to_pylist():
        spans.setdefault(row["alias"], []).append(row)

    def own(name: str, day: date) -> str:
        begun = [row for row in spans.get(name, ()) if (row["date"] or day) <= day]
        return begun[-1]["instrument"] if begun and day <= (begun[-1]["until"] or day) else name

    return [own(tick["instrument"], tick.get("date") or _day_at(None, tick["time"])) for tick in trades]


def _day_at(listing: Instrument | None, moment: datetime) -> date:
    return moment.astimezone((zone_of(listing.exchange) if listing and listing.exchange else None) or UTC).date()


def _is_in_hours(listing: Instrument | None, day: date, moment: datetime, closures: set[tuple[date, str]]) -> bool:
    return listing is None or ((day, listing.exchange) not in closures and is_trading(listing.exchange, day, moment))


def ticks_in(batch: Batch) -> Iterator[tuple[str, bool, str, float, float]]:
    """Return, in order of time, the day, `is_fx`, name, time and value of each tick that was within its hours."""
    table = blobs.fetch_table(batch.table)
    table = (table.filter(table["in_hours"]) if "in_hours" in table.column_names else table).sort_by("time")
    days, is_fx, names = (each.to_pylist() for each in (table["day"].cast(pa.string()), table["is_fx"], table["name"]))
    seconds = (table["time"].cast(pa.int64()).to_numpy() / 1e6).tolist()
    return zip(days, is_fx, names, seconds, table["value"].to_numpy().tolist(), strict=True)


@dataclass
class Latest:
    """By day and name, the tick with the latest time. Of two with the same time, the later to arrive counts."""

    position: int = 0
    table: str = ""  # of that batch, which ties a kept copy to this ledger
    trades: dict[str, dict[str, Tick]] = field(default_factory=dict)
    rates: dict[str, dict[str, Tick]] = field(default_factory=dict)
    # For the checks, the series that led up to each of those ticks.
    trade_series: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    rate_series: dict[str, dict[str, list[Any]]] = field(default_factory=dict)

    def add(self, batch: Batch) -> None:
        for day, is_fx, name, time, value in ticks_in(batch):
            known = (self.rates if is_fx else self.trades).setdefault(day, {})
            if name not in known or known[name][0] <= time:
                known[name] = (time, value)
                series = (self.rate_series if is_fx else self.trade_series).setdefault(day, {}).setdefault(name, [])
                extend(series, time, value, SPOT_RATES if is_fx else TRADES)
        self.position, self.table = batch.position, batch.table

    def using(self, substitutes: Sequence["Substitute"]) -> "Latest":
        """Return the ticks that count when these stand in for the latest."""
        if not substitutes:
            return self
        trades, rates = ({day: dict(ticks) for day, ticks in each.items()} for each in (self.trades, self.rates))
        for day, is_fx, name, tick in substitutes:
            ticks = (rates if is_fx else trades).setdefault(day, {})
            if tick:
                ticks[name] = tick
            else:
                ticks.pop(name, None)
        return Latest(self.position, self.table, trades, rates)

    def forget_before(self, day: date) -> None:
        for by_day in (self.trades, self.rates, self.trade_series, self.rate_series):
            for old in [each for each in by_day if each < day.isoformat()]:
                del by_day[old]


def tick_batches(since: date) -> QuerySet[Batch]:
    return Batch.objects.filter(type=TicksReceived.type_name, last_day__gte=since).order_by("position")
