"""Exchange rates between any two currencies, from whichever pairs were loaded."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from calculation.arrays import Days, Floats, as_days
from calculation.errors import MissingDataError
from calculation.market.quotes import Quotes
from calculation.rounding import round_array

MINOR_UNITS = {"GBX": ("GBP", 100.0), "ZAC": ("ZAR", 100.0), "ILA": ("ILS", 100.0)}
_PREFERRED_CROSSES = ("USD", "EUR")

Leg = tuple[str, bool]  # a pair, and whether it is quoted the other way round


def pair_name(base: str, quote: str) -> str:
    return f"{base}/{quote}"


def major_unit(currency: str) -> tuple[str, float]:
    """The currency in which FX is quoted, and how many of `currency` make one of it."""
    return MINOR_UNITS.get(currency, (currency, 1.0))


def exchange_rates(fx: Quotes, source: str, target: str, days: Days, decimals: int | None) -> tuple[Floats, Days]:
    """What one `source` buys of `target` on each day, and the date of the oldest fixing used; NaN without a fixing.

    Each day takes the route with the freshest fixings, and among those the most direct, so that neither a pair
    that stopped being published nor one that starts later can change it.
    """
    (source, source_units), (target, target_units) = major_unit(source), major_unit(target)
    if source == target:
        return np.full(len(days), target_units / source_units), days
    rates, dated = np.full(len(days), np.nan), as_days([None] * len(days))
    for route in _routes(set(fx.names()), source, target):
        offered, offered_on = _along(fx, route, days)
        fresher = ~np.isnan(offered) & (np.isnan(rates) | (offered_on > dated))
        rates, dated = np.where(fresher, offered, rates), np.where(fresher, offered_on, dated)
        if (dated == days).all():
            break
    return round_array(rates, decimals) * target_units / source_units, dated


def missing_fx(source: str, target: str, day: date, instrument: str) -> MissingDataError:
    pair = pair_name(major_unit(source)[0], major_unit(target)[0])
    return MissingDataError(f"No FX rate for {pair}, direct or crossed, on or before {day}; {instrument} needs it")


def exchange_rate(fx: Quotes, source: str, target: str, day: date, decimals: int | None, instrument: str) -> float:
    rate = float(exchange_rates(fx, source, target, as_days([day]), decimals)[0][0])
    if np.isnan(rate):
        raise missing_fx(source, target, day, instrument)
    return rate


def _routes(pairs: set[str], source: str, target: str) -> Iterator[list[Leg]]:
    def legs(start: str, end: str) -> list[Leg]:
        return [leg for leg in ((pair_name(start, end), False), (pair_name(end, start), True)) if leg[0] in pairs]

    yield from ([leg] for leg in legs(source, target))
    currencies = {currency for pair in pairs for currency in pair.split("/")}
    for common in (*_PREFERRED_CROSSES, *sorted(currencies.difference(_PREFERRED_CROSSES))):
        yield from ([first, second] for first in legs(source, common) for second in legs(common, target))


def _along(fx: Quotes, route: list[Leg], days: Days) -> tuple[Floats, Days]:
    above, below, dated = np.ones(len(days)), np.ones(len(days)), days
    for pair, inverted in route:
        rates, fixed_on = fx.carried_to(pair, days)
        above, below = (above, below * rates) if inverted else (above * rates, below)
        dated = np.minimum(dated, fixed_on)
    return above / below, dated
