"""Levels that were published for days that have not come, and how far a restatement may go instead."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from django.utils import timezone

from administration.indices.models import Index
from administration.indices.queries.levels import levels_of
from administration.indices.runs.staleness import names_read
from administration.marketdata.market import LedgerMarket
from administration.marketdata.stored_quotes import EVERY_NAME
from calculation.arrays import ONE_DAY


def is_ahead(index: Index) -> bool:
    """Say whether the last level is for a later day than today, or is today's but was published before today."""
    today = _local_date(index)
    if index.last_date != today:
        return index.last_date is not None and index.last_date > today
    return index.last_run is not None and _local_date(index, index.last_run.recorded_at) < today


def last_day_to_keep(index: Index, position: int) -> date:
    """Return the last day that a restatement publishes. Any level after it is withdrawn.

    For an index that is ahead, that is the last day that has closed and for which any of its own quotes has come.
    """
    assert index.last_date is not None
    if not is_ahead(index):
        return index.last_date
    hours, day = index.definition.hours, _local_date(index)
    if hours and timezone.now() < datetime.combine(day, hours.close, ZoneInfo(hours.zone)):
        day -= ONE_DAY
    market, names = LedgerMarket(position), names_read(index)
    quotes = market.prices if names.get("prices") or index.underlyings else market.rates
    own = sorted(names.get(quotes.kind.name, set()) - {EVERY_NAME})
    if own and (found := quotes.last_quote(own, day)):
        day = found[0]
    return max(day, levels_of(index.id)[0].date, index.imported_through or date.min)


def _local_date(index: Index, moment: datetime | None = None) -> date:
    if hours := index.definition.hours:
        return (moment or timezone.now()).astimezone(ZoneInfo(hours.zone)).date()
    return timezone.localtime(moment).date() if moment else timezone.localdate()
