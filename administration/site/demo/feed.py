"""The demo's simulated vendor: trades while each exchange is open, and a file of closes after each index's hours."""

import zlib
from datetime import UTC, date, datetime, time
from typing import Any

import numpy as np
from django.db.models import F, Min
from django.utils import timezone

from administration.closing.models import Close
from administration.indices.models import Index
from administration.ingestion import intake
from administration.intraday.ticks import receive
from administration.ledger.log import Act, head_position
from administration.marketdata import entries
from administration.marketdata.calendar_library import is_trading, library_calendar
from administration.marketdata.kinds.fx import FX
from administration.marketdata.kinds.prices import PRICES
from administration.marketdata.kinds.rates import RATES
from administration.marketdata.market import LedgerMarket
from administration.site.demo.market import ALWAYS_TRADED
from calculation.arrays import ONE_DAY
from calculation.calendars import EVERY_DAY, WEEKDAYS
from calculation.market.data import Instrument
from calculation.market.quotes import Quotes

FEED = Act("system:demo", "Simulated feed")
_DAILY_MOVE = 0.008


def simulate() -> None:
    now, market = timezone.now(), LedgerMarket(head_position())
    live = Close.objects.filter(index__stage=Index.Stage.LIVE, after_run=F("index__last_run_id"))
    if overdue := live.filter(due_at__lte=now).aggregate(day=Min("day"))["day"]:
        _deliver_closes(market, overdue)
    trades: dict[str, dict[str, Any]] = {}
    for close in live.filter(opens_at__lte=now, due_at__gte=now).select_related("index"):
        names = _quoted_lately(market, close.index.reads.get("prices", []), now.date())
        listings, day = market.instruments(names), close.day or now.date()
        for name in (each for each in names if each not in listings or is_trading(listings[each].exchange, day, now)):
            price = _price(market, market.prices, name, day, now)
            trades[name] = {"instrument": name, "time": now, "price": price, "date": close.day}
    if trades:
        pairs = {pair: pair.split("/") for pair in sorted(market.fx.names())}
        rates = [
            {"base": base, "quote": quote, "time": now, "rate": _price(market, market.fx, pair, now.date(), now)}
            for pair, (base, quote) in pairs.items()
        ]
        receive(list(trades.values()), rates, FEED)


def _deliver_closes(market: LedgerMarket, day: date) -> None:
    """One delivery has the whole day, whichever index asks for it first."""
    last_moment = datetime.combine(day, time.max, UTC)
    if market.prices.window([ALWAYS_TRADED], day - ONE_DAY, day).latest(ALWAYS_TRADED, day):
        return
    names = _quoted_lately(market, sorted(market.prices.names()), day)
    closes = [
        {"date": day, "instrument": name, "close": _price(market, market.prices, name, day, last_moment)}
        for name, listing in market.instruments(names).items()
        if library_calendar(_calendar_of(name, listing), day.year - 1, day.year + 1).is_open(day)
    ]
    readings = [entries.typed(PRICES, closes, f"closes-{day}")]
    if day.weekday() < 5:
        fixings = [
            {
                "date": day,
                "base": pair[:3],
                "quote": pair[4:],
                "rate": _price(market, market.fx, pair, day, last_moment),
            }
            for pair in sorted(market.fx.names())
        ]
        last = {name: market.rates.latest(name, day) for name in sorted(market.rates.names())}
        rates = [{"date": day, "instrument": name, "percent": quote.value} for name, quote in last.items() if quote]
        readings += [entries.typed(FX, fixings, f"fx-{day}"), entries.typed(RATES, rates, f"rates-{day}")]
    intake.load(intake.delivery_of(readings), FEED, calculate=True)


def _calendar_of(name: str, listing: Instrument) -> str:
    return listing.exchange or (EVERY_DAY if name == ALWAYS_TRADED else WEEKDAYS)


def _quoted_lately(market: LedgerMarket, names: list[str], day: date) -> list[str]:
    recent = market.prices.window(names, day - 14 * ONE_DAY, day)
    return [name for name in names if recent.latest(name, day)]


def _price(market: LedgerMarket, quotes: Quotes, name: str, day: date, moment: datetime) -> float:
    """A path through the day from the last close, which is the same whenever it is asked for."""
    last = quotes.latest(name, day - ONE_DAY)
    assert last is not None
    splits = [each.ratio for each in market.actions([name], last.day, day) if each.type == "split"]
    steps = np.random.default_rng([day.toordinal(), zlib.crc32(name.encode())]).standard_normal(86_400 // 10)
    walked = steps[: (moment.hour * 3600 + moment.minute * 60 + moment.second) // 10 + 1].sum() / np.sqrt(len(steps))
    return round(float(last.value / np.prod(splits) * np.exp(_DAILY_MOVE * walked)), 4)
