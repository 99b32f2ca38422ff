"""Checking the latest trades and spot rates before a cycle uses them."""

from collections.abc import Iterator, Set
from datetime import date, datetime
from functools import partial
from hashlib import sha256
from math import isnan
from typing import Any, NamedTuple

from administration.intraday.events import TickConfirmed
from administration.intraday.session import IntradaySession, current_rates
from administration.intraday.ticks import Latest, Substitute
from administration.ledger.models import Event
from calculation.arrays import ONE_DAY
from calculation.tick_checks import SPOT_RATES, TRADES, Cause, Series, is_plainly_sound, judge


class DoubtedTick(NamedTuple):
    """The last of a series of ticks that is set aside. Times are seconds since 1970."""

    id: str
    day: str
    is_fx: bool
    name: str
    since: float
    time: float
    value: float
    ticks: int
    expected: float | None
    cause: Cause
    waits: bool  # for its confirmation; otherwise later ticks have superseded it


def screen(
    session: IntradaySession, latest: Latest, moment: datetime, stopped: Set[str]
) -> tuple[list[Substitute], list[DoubtedTick]]:
    """Return what counts in place of each latest tick that is in doubt, and every series that is set aside."""
    substitutes, doubted = list[Substitute](), list[DoubtedTick]()
    suspects = list(_suspects(session, latest, moment, stopped))
    confirmed = {each.content["tick"] for each in confirmations_around(session.day)} if suspects else set()
    for day, is_fx, name, series, reference in suspects:
        is_confirmed = partial(_is_among, confirmed, day, is_fx, name)
        believed, doubts = judge(series, reference, SPOT_RATES if is_fx else TRADES, is_confirmed)
        last = Series._make(series[-1])
        if believed != last:
            substitutes.append(Substitute(day, is_fx, name, believed and (believed.time, believed.value)))
        for each, expected, cause in doubts:
            ticks = each.first_time, each.time, each.value, each.ticks
            verdict = None if isnan(expected) else expected, cause, each == last
            doubted.append(DoubtedTick(_id_of(day, is_fx, name, each), day, is_fx, name, *ticks, *verdict))
    return substitutes, doubted


def confirmations_around(day: date) -> list[Event]:
    """Return the confirmations that can bear on a day. A spot rate has the date of UTC, which may differ from it."""
    days = day - 2 * ONE_DAY, day + ONE_DAY
    return list(Event.objects.filter(type=TickConfirmed.type_name, effective_date__range=days))


def _suspects(
    session: IntradaySession, latest: Latest, moment: datetime, stopped: Set[str]
) -> Iterator[tuple[str, bool, str, list[Any], float]]:
    """Yield the day, `is_fx`, name, series and reference of whatever an index reads and needs a closer look."""
    day, references = session.day.isoformat(), session.reference_prices(stopped)
    for name, series in latest.trade_series.get(day, {}).items():
        if name in references and not is_plainly_sound(series, references[name], TRADES):
            yield day, False, name, series, references[name]
    for day, pair in current_rates(latest, moment):
        series, reference = latest.rate_series[day][pair], session.reference_rate(pair)
        if not is_plainly_sound(series, reference, SPOT_RATES):
            yield day, True, pair, series, reference


def _id_of(day: str, is_fx: bool, name: str, series: Series) -> str:
    """Return an id that stays the same while the series goes on."""
    return sha256(f"{day}\n{is_fx}\n{name}\n{series.first_time!r}\n{series.first_value!r}".encode()).hexdigest()[:16]


def _is_among(ids: Set[str], day: str, is_fx: bool, name: str, series: Series) -> bool:
    return bool(ids) and _id_of(day, is_fx, name, series) in ids
