"""Synthetic stocks for the equity indices: prices, actions, FX, a universe and a selection party's weights."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from administration.marketdata.calendar_library import library_calendar
from administration.site.demo.market import LAST_DAY, random_walk, session_near, sessions
from calculation.definition.built_in import built_in_text
from calculation.definition.parsing import parse_definition
from calculation.market.in_memory import MarketInMemory

_SEED = 20240206
_FRENCH_START, _GLOBAL_START = date(2007, 12, 31), date(2024, 2, 6)
# Country: currency, exchange, a typical price, withholding tax, and the euro's rate.
_MARKETS = {
    "US": ("USD", "XNYS", 150, 30, 1.08),
    "GB": ("GBX", "XLON", 1800, 0, 0.85),
    "CH": ("CHF", "XSWX", 120, 35, 0.95),
    "JP": ("JPY", "XTKS", 4000, 15.315, 160),
    "NL": ("EUR", "XAMS", 70, 15, None),
    "FR": ("EUR", "XPAR", 60, 25, None),
}
_FRENCH = [f"FR{number:02}" for number in range(1, 57)]
GLOBAL = [f"{country}{number:02}" for country in ("US", "GB", "CH", "JP", "NL") for number in range(1, 7)]
# Instrument: days from the last day to the ex-date, type, the other columns, and what it does to the price.
_EVENTS: dict[str, tuple[int, str, dict[str, float], float]] = {
    "US02": (-190, "split", {"new": 4, "old": 1}, 1 / 4),
    "JP03": (-80, "stock_dividend", {"new": 1, "old": 10}, 1 / 1.1),
    "CH01": (-12, "capital_repayment", {"amount": 2.5}, 0.98),
    "FR07": (-14, "split", {"new": 3, "old": 1}, 1 / 3),
    "US05": (27, "split", {"new": 2, "old": 1}, 1 / 2),
}


def tables() -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(_SEED)
    instruments, prices, actions = [], [], []
    for names, start in ((_FRENCH, _FRENCH_START), (GLOBAL, _GLOBAL_START)):
        weekdays = sessions("weekdays", start)
        whole_market = random_walk(random, len(weekdays), 1, 0.05, 0.14)
        for name in names:
            currency, exchange, typical, _, _ = _MARKETS[name[:2]]
            days = sessions(exchange, start)
            own = random_walk(random, len(days), typical * random.uniform(0.5, 1.5), random.normal(0, 0.03), 0.17)
            closes = own * whole_market[np.searchsorted(weekdays, days)]
            if name in _EVENTS:
                days_ahead, kind, terms, factor = _EVENTS[name]
                ex_date = session_near(exchange, days_ahead)
                closes[days >= np.datetime64(ex_date)] *= factor
                actions.append({"ex_date": np.datetime64(ex_date), "instrument": name, "type": kind, **terms})
            for row in range(random.integers(20, 126), len(days), 126):
                amount = round(closes[row] * 0.014, 3)
                actions.append({"ex_date": days[row], "instrument": name, "type": "dividend", "amount": amount})
            instruments.append((name, f"Synthetic {name}", currency, name[:2], exchange))
            prices.append(pd.DataFrame({"date": days, "instrument": name, "close": closes.round(3)}))

    days = sessions("TARGET", _GLOBAL_START)
    fx = [
        pd.DataFrame({"date": days, "base": "EUR", "quote": currency.replace("GBX", "GBP")}).assign(
            rate=random_walk(random, len(days), rate, 0, 0.06).round(5)
        )
        for currency, _, _, _, rate in _MARKETS.values()
        if rate
    ]
    taxes = [("2000-01-01", country, market[3]) for country, market in _MARKETS.items()]
    return {
        "instruments": pd.DataFrame(instruments, columns=["instrument", "name", "currency", "country", "exchange"]),
        "prices": pd.concat(prices),
        "fx": pd.concat(fx),
        "withholding": pd.DataFrame(taxes, columns=["date", "country", "percent"]),
        "actions": pd.DataFrame(actions),
        "universe": pd.concat(_universes(random)),
        "weights": pd.concat(_weights(random)),
    }


def _universes(random: np.random.Generator) -> Iterator[pd.DataFrame]:
    count = len(_FRENCH)
    shares, ratings = random.integers(10**8, 3 * 10**9, count), random.uniform(25, 85, count)
    activities = ["tobacco", "coal|nuclear", "alcohol", "gambling", "fur", *[""] * (count - 5)]
    for year in range(_FRENCH_START.year, LAST_DAY.year):
        ratings = np.clip(ratings + random.normal(0, 6, count), 1, 99)
        columns = {"instrument": _FRENCH, "shares_outstanding": shares, "carbon_risk_rating": ratings.round()}
        breaches = np.where(random.random(count) < 0.03, "yes", "no")
        yield pd.DataFrame({"date": date(year, 12, 31), **columns, "activities": activities, "norms_breach": breaches})


def _weights(random: np.random.Generator) -> Iterator[pd.DataFrame]:
    definition = parse_definition(str(built_in_text("lloyd-tr")))
    market = MarketInMemory(
        {code: library_calendar(code, 2023, LAST_DAY.year + 1) for code in definition.calendar_codes}
    )
    timetable = definition.blocks["stocks"].timetable(market, market.calendar(definition.calendar), "")
    assert timetable is not None
    members = list(random.permutation(GLOBAL))
    for day in [_GLOBAL_START, *(each.selection_day for each in timetable.selecting("", _GLOBAL_START, LAST_DAY))]:
        yield pd.DataFrame({"date": day, "instrument": sorted(members[:24]), "weight": 0.04})
        members = members[1:] + members[:1]
