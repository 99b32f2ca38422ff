"""Closes, fixings and rates with an open finding, and a market that leaves them out."""

from collections.abc import Collection, Sequence
from copy import copy
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from django.db.models import Min, Q

from administration.closing.models import Close
from administration.marketdata.models import Finding
from calculation.arrays import ONE_DAY
from calculation.market.data import MarketData
from calculation.market.quotes import Panel, Quote, Quotes

_KINDS = ("prices", "fx", "rates", "withholding")
_ABSENCES = ("missing_close", "no_longer_published")  # These findings doubt no value.
_LOOK_BACK = timedelta(days=45)


class DoubtedQuotes(NamedTuple):
    """The values of one name from one date through another."""

    kind: str
    name: str
    first: str
    last: str


def doubted_quotes(day: date, position: int) -> list[DoubtedQuotes]:
    """Return the values in doubt that the opening of `day` could read from the data as known at a position."""
    # One that later data has mended is still in doubt for an opening that did not read that data.
    unsettled = Q(status=Finding.Status.OPEN) | Q(closed_by__gt=position)
    found = Finding.objects.filter(unsettled, index="", kind__in=_KINDS, date__range=(day - _LOOK_BACK, day))
    found = found.exclude(check_name__in=_ABSENCES).exclude(date=day, kind__in=("prices", "fx"))
    if not (findings := list(found)):
        return []
    earliest = Close.objects.filter(day=day).exclude(opens_at=None)
    run, close = earliest.aggregate(Min("after_run"), Min("index__last_date")).values()
    doubted = set()
    for each in findings if run else ():
        if each.date > close:  # A wrong value that is repeated raises no second finding.
            doubted |= {DoubtedQuotes(each.kind, name, str(each.date), str(day)) for name in each.names}
        elif each.raised_by > run:  # Otherwise it is a warning, and the last close was published on that value.
            doubted |= {DoubtedQuotes(each.kind, name, str(each.date), str(each.date)) for name in each.names}
    return sorted(doubted)


def without(market: MarketData, doubted: Sequence[DoubtedQuotes]) -> MarketData:
    """Return the market as if those values had never been loaded."""
    trusted = copy(market)
    for kind in {each.kind for each in doubted}:
        setattr(trusted, kind, _Without(market.quotes(kind), [each for each in doubted if each.kind == kind]))
    return trusted


class _Without(Quotes):
    def __init__(self, quotes: Quotes, doubted: Sequence[DoubtedQuotes]) -> None:
        self.quotes, self.spans = quotes, dict[str, list[tuple[date, date]]]()
        for _, name, first, last in doubted:
            self.spans.setdefault(name, []).append((date.fromisoformat(first), date.fromisoformat(last)))

    def names(self) -> Collection[str]:
        return self.quotes.names()

    def window(self, names: Sequence[str], after: date, through: date) -> Panel:
        panel = self.quotes.window(names, after, through)
        values = panel.values.copy()
        for column, name in enumerate(names):
            for first, last in self.spans.get(name, ()):
                values[(panel.days >= np.datetime64(first)) & (panel.days <= np.datetime64(last)), column] = np.nan
        is_quoted = ~np.isnan(values).all(axis=1)
        return Panel(panel.days[is_quoted], names, values[is_quoted])

    def latest(self, name: str, day: date) -> Quote | None:
        quote = self.quotes.latest(name, day)
        while quote and any(first <= quote.day <= last for first, last in self.spans.get(name, ())):
            quote = self.quotes.latest(name, quote.day - ONE_DAY)
        return quote

    def first_day(self, name: str) -> date | None:
        return self.quotes.first_day(name)
