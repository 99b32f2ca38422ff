"""How far the data in the ledger lets an index be calculated."""

from collections.abc import Iterator
from datetime import date

from administration.indices.models import Index, Run
from administration.indices.runs.horizon import LONGEST_OVERRUN, calendar_years, require_data_for
from administration.indices.runs.replay import RunMarket
from administration.ledger.log import head_position
from administration.marketdata.kinds.universe import UNIVERSE
from administration.marketdata.kinds.weights import WEIGHTS
from administration.marketdata.market import LedgerMarket
from administration.marketdata.stored import AFTER_ALL
from calculation.arrays import ONE_DAY
from calculation.blocks.sources import quotes_of
from calculation.definition.schema import Definition
from calculation.errors import MissingDataError


def last_day_to_calculate(
    definition: Definition, market: RunMarket, asked: date | None, index: Index | None = None
) -> date:
    """Return `asked`, or else the last day of the index's data, but no day beyond its underlyings' levels."""
    runs = list(_last_runs(definition, market.loads.position))
    limits = [_complete_through(run) for run in runs if not run.ended]
    # An underlying that ended has a level of zero for ever, which ends this index on its own next day.
    ends = [(run.last_day + LONGEST_OVERRUN * run.ended, run.index_id) for run in runs]
    last_day, last_name = max([*ends, *_last_quote(definition, market, index)])
    through = min([asked or last_day, *limits])
    require_data_for(definition.id, through, last_name, last_day)
    if index and index.last_date:  # A recalculation covers every published day for which there still is data.
        supported = index.last_date <= last_day + LONGEST_OVERRUN or not index.is_draft
        through = max(through, min([index.last_date if supported else last_day, *limits]))
    return through


def next_day_of(index: Index) -> date:
    """Return the calculation day after the index's last level."""
    assert index.last_date is not None
    return LedgerMarket(head_position()).calendar(index.definition.calendar).shift(index.last_date, 1)


def underlyings_behind(definition: Definition, day: date, position: int) -> list[str]:
    """Return the underlying indices that have yet to publish a level that `day` needs."""
    return [run.index_id for run in _last_runs(definition, position) if not run.ended and _complete_through(run) < day]


def years_needed(definition: Definition, market: RunMarket, through: date) -> tuple[int, int]:
    """Return the first and the last year that the index's calendars must cover."""
    sources = definition.sources.values() if definition.start_date == "underlying" else []
    return calendar_years(
        definition, through, filter(None, (quotes_of(each, market).first_day(each.name) for each in sources))
    )


def _last_runs(definition: Definition, position: int) -> Iterator[Run]:
    for underlying in definition.underlying_indices:
        if (run := Run.objects.filter(index_id=underlying, position__lte=position).order_by("position").last()) is None:
            raise MissingDataError(f"No level for {underlying} on any date; {definition.id} stands on it")
        yield run


def _complete_through(run: Run) -> date:
    return LedgerMarket(run.known_at).calendar(run.definition.calendar).shift(run.last_day, 1) - ONE_DAY


def _last_quote(definition: Definition, market: RunMarket, index: Index | None) -> list[tuple[date, str]]:
    named = definition.market_names
    instruments = {name for kind, name in named if kind == "prices"}.union(
        index.reads.get("prices", ()) if index else ()
    )
    for kind in (WEIGHTS, UNIVERSE):
        if (kind.name, definition.family_id) in named:
            instruments.update(
                market.loads.last_snapshot(kind, definition.family_id, AFTER_ALL)["instrument"].to_pylist()
            )
            if not instruments:
                raise MissingDataError(
                    f"No {kind.name} for {definition.family_id} on or before {definition.start_date}"
                )
    wanted = sorted(instruments or {name for kind, name in named if kind == "rates"})
    found = (market.prices if instruments else market.rates).last_quote(wanted)
    if definition.underlying_indices:
        return [found] if found and instruments else []
    if found is None:
        since = "any date" if definition.start_date == "underlying" else f"or after {definition.start_date}"
        raise MissingDataError(f"No value for {' or '.join(wanted[:5])} on {since}")
    return [found]
