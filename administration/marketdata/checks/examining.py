"""Running every check."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import cache

from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.checks import actions, dividends, fixings, jumps, sessions
from administration.marketdata.checks.scope import Found, Scope
from administration.marketdata.checks.thresholds import Thresholds
from calculation.arrays import as_days, date_at
from calculation.calendars import EARLIEST_DATE, LATEST_DATE, Calendar
from calculation.errors import MissingDataError
from calculation.market.data import MarketData
from calculation.market.in_memory import MarketInMemory

CHECKS: list[Callable[[Scope], Iterator[Found]]] = [
    jumps.price_jumps,
    sessions.stuck_prices,
    sessions.closes_against_calendars,
    dividends.dividend_faults,
    actions.implausible_actions,
    fixings.fx_faults,
    fixings.rate_faults,
    fixings.tax_faults,
]


def examine(
    market: MarketData, first: date, last: date, last_close: date | None, closures: Sequence[tuple[date, str]]
) -> list[Found]:
    """The findings dated from `first` to `last`: at most one for each check, instrument and day."""

    @cache
    def calendar_of(exchange: str) -> Calendar | None:
        years = date_at(scope.prices.days, 0).year - 1, date_at(scope.prices.days, -1).year + 1
        try:
            calendar = library_calendar(exchange, *years) if exchange else None
        except MissingDataError:  # Nothing is known of its holidays, so there is nothing to check.
            return None
        return calendar and calendar.closed_on(as_days([day for day, closed in closures if closed == exchange]))

    scope = Scope(market, first, last, last_close, calendar_of, Thresholds.from_environment())
    found = {each[:3]: each for check in CHECKS for each in check(scope) if first <= each.day <= last}
    return sorted(found.values())


def examine_all(market: MarketInMemory) -> list[Found]:
    days = market.prices.window([], EARLIEST_DATE, LATEST_DATE).days
    return examine(market, EARLIEST_DATE, LATEST_DATE, date_at(days, -1) if len(days) else None, market.closures)
