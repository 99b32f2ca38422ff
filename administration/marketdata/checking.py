"""Keeping the findings in step with the data."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from itertools import combinations

import numpy as np
from django.db.models import Max

from administration.ledger.locks import locked
from administration.ledger.log import Act, append, head_position
from administration.ledger.models import Event
from administration.marketdata.arrays import to_pairs
from administration.marketdata.changes import DataChange, touches
from administration.marketdata.checks.dividends import without_the_close
from administration.marketdata.checks.examining import examine
from administration.marketdata.checks.scope import CONTEXT, Found
from administration.marketdata.checks.thresholds import Thresholds
from administration.marketdata.events import DataChecked
from administration.marketdata.kinds.closures import CLOSURES
from administration.marketdata.kinds.prices import PRICES
from administration.marketdata.kinds.registry import KINDS, kinds_where
from administration.marketdata.market import LedgerMarket
from administration.marketdata.models import Finding, finding_id
from administration.marketdata.stored import AFTER_ALL, LoadsKnown
from administration.marketdata.stored_quotes import StoredQuotes
from calculation.arrays import ONE_DAY, date_at
from calculation.calendars import EARLIEST_DATE, LATEST_DATE

CHECKER = Act("system:checks")
_DISAGREEMENTS_LISTED = 20  # for each instrument: the latest


def check_new_data() -> int:
    """Examine the days around whatever has changed. Returns the position through which the data is checked."""
    with locked("checks"):
        market = LedgerMarket(head_position())
        span = days_to_examine(_checked_through(), market.loads)
        if span:
            raised, cleared = compared_with_recorded(findings_in(market, *span), *span)
            limits = asdict(Thresholds.from_environment())
            append(
                DataChecked(through=market.loads.position, raised=raised, cleared=cleared, thresholds=limits), CHECKER
            )
    return market.loads.position


def unchecked_changes(known: LoadsKnown) -> list[DataChange]:
    """Return the changes to the data, up to that position, which the checks have yet to examine."""
    return touches(_checked_through(), known, kinds_where(lambda kind: kind.is_checked))


def _checked_through() -> int:
    last_check = Event.objects.filter(type=DataChecked.type_name).order_by("position").last()
    return last_check.content["through"] if last_check else 0


def days_to_examine(since: int, known: LoadsKnown) -> tuple[date, date] | None:
    if not (changed := touches(since, known, kinds_where(lambda kind: kind.is_checked))):
        return None
    first, last = min(each.first for each in changed), max(each.last for each in changed)
    # A gap after the data's former end shows only now that later data has come.
    former_end = LoadsKnown(since).of(PRICES.name).aggregate(last=Max("last_date"))["last"]
    first = min(first, former_end or first)
    return max(first, EARLIEST_DATE + 3 * CONTEXT) - CONTEXT, min(last, LATEST_DATE) + CONTEXT


def findings_in(market: LedgerMarket, first: date, last: date) -> list[Found]:
    last_close = market.prices.last_quote(sorted(market.prices.names()), AFTER_ALL)
    closures = to_pairs(market.loads.records(CLOSURES, None), "exchange")
    found = examine(market, first, last, last_close and last_close[0], closures)
    disagreements = {each[:3]: each for each in _disagreements(market.loads, first, last)}
    return sorted([*found, *disagreements.values()])


def compared_with_recorded(found: list[Found], first: date, last: date) -> tuple[list[Found], list[str]]:
    """Those that are new or say something new, and the open ones that no longer hold. An accepted one stays so."""
    recorded = {each.id: each for each in Finding.objects.filter(index="", date__gte=first, date__lte=last)}
    raised = []
    for each in found:
        known = recorded.pop(finding_id(each), None)
        if not (known and _says_the_same(known, each.message)):
            raised.append(each)
    return raised, sorted(each.id for each in recorded.values() if each.status == Finding.Status.OPEN)


def _says_the_same(known: Finding, message: str) -> bool:
    if known.status == Finding.Status.ACCEPTED:
        return without_the_close(known.message) == without_the_close(message)
    return known.status == Finding.Status.OPEN and known.message == message


def _disagreements(known: LoadsKnown, first: date, last: date) -> Iterator[Found]:
    tolerance = Thresholds.from_environment().sources_percent / 100
    for kind in (each for each in KINDS.values() if each.is_market_data):
        sources = sorted({entry.source for entry in known.entries(kind, None, first - ONE_DAY, last)} - {""})
        if len(sources) < 2:
            continue
        quotes, names = StoredQuotes(known, kind), sorted(known.names(kind.name))
        panels = {source: quotes.window_with_origins(names, first - ONE_DAY, last, source)[0] for source in sources}
        in_force, origins = quotes.window_with_origins(names, first - ONE_DAY, last)
        by_hand = np.isin(origins, list(known.of(kind.name).filter(source="").values_list("position", flat=True)))
        for (one, ours), (other, theirs) in combinations(panels.items(), 2):
            days, rows, their_rows = np.intersect1d(ours.days, theirs.days, return_indices=True)
            a, b = ours.values[rows], theirs.values[their_rows]
            apart = np.abs(a - b) > tolerance * (kind.disagreement_scale or np.maximum(a, b))
            apart &= ~by_hand[np.searchsorted(in_force.days, days)]
            for column in np.flatnonzero(apart.any(axis=0)):
                for row in np.flatnonzero(apart[:, column])[-_DISAGREEMENTS_LISTED:]:
                    message = f"{one} gives {a[row, column]:.10g}, but {other} gives {b[row, column]:.10g}"
                    yield Found(date_at(days, row), names[column], "sources_disagree", message, kind.name)
