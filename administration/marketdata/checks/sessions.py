"""Closes that stand still, are missing, or should not exist."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache

import numpy as np

from administration.marketdata.checks.scope import CONTEXT, Found, Scope
from calculation.arrays import date_at


def stuck_prices(scope: Scope) -> Iterator[Found]:
    """Dated on the first repeat."""
    repeats = max(int(scope.limits.stuck_closes) - 1, 1)
    for name in scope.prices.columns:
        days, closes = scope.prices.series(name)
        edges = np.flatnonzero(np.diff(np.concatenate(([0], closes[1:] == closes[:-1], [0]))))
        for start in edges[::2][np.diff(edges)[::2] >= repeats]:
            message = (
                f"The close has stood at {closes[start]:.10g} for at least {repeats + 1} days, since {days[start]}"
            )
            yield Found(date_at(days, start + 1), name, "stuck_price", message)


def closes_against_calendars(scope: Scope) -> Iterator[Found]:
    """A run of missing days is one finding. So is a fault that many stocks of one exchange share."""
    faults: dict[tuple[date, str, str], list[str]] = defaultdict(list)
    exits = cache(lambda: scope.market.exits(list(scope.listings), scope.last + CONTEXT))  # It reads all history.
    for name, listing in scope.listings.items():
        days, _ = scope.prices.series(name)
        if not len(days) or not scope.last_close or not (calendar := scope.calendar_of(listing.exchange)):
            continue
        first, last = max(date_at(days, 0), calendar.first), min(scope.last + CONTEXT, scope.last_close, calendar.last)
        if first > last:
            continue
        sessions = calendar.between(first, last)
        days = days[(days >= np.datetime64(first)) & (days <= np.datetime64(last))]
        for day in np.setdiff1d(days, sessions, assume_unique=True).tolist():
            faults[day, listing.exchange, "close_on_holiday"].append(name)
        absent = ~np.isin(sessions, days, assume_unique=True)
        for day in sessions[absent & ~np.append(False, absent[:-1])].tolist():
            if day < exits().get(name, date.max):
                faults[day, listing.exchange, "missing_close"].append(name)
    for (day, exchange, check), names in faults.items():
        what = (
            f"{exchange} was shut, but there is a close"
            if check == "close_on_holiday"
            else f"{exchange} was open, but there is no close"
        )
        if len(names) >= scope.limits.group_size:
            yield Found(
                day, exchange, check, f"{what} for {len(names)} instruments, such as {names[0]}", members=tuple(names)
            )
        else:
            yield from (Found(day, name, check, what) for name in names)
