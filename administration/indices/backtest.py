"""Levels straight from files, with no database."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from administration.indices.horizon import calendar_years, require_data_for
from administration.marketdata.arrays import to_actions, to_instruments, to_pairs, to_panel, to_snapshots
from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.readers.aliases import with_aliases_resolved
from administration.marketdata.readers.reading import Reading
from administration.marketdata.readers.references import require_known_instruments
from calculation.arrays import date_at
from calculation.definition.ordering import dependency_order
from calculation.definition.schema import Definition
from calculation.engine import Calculation, calculate
from calculation.errors import MissingDataError
from calculation.market.in_memory import MarketInMemory
from calculation.market.quotes import Panel

_ARRAYS: dict[str, tuple[str, Callable[[Any], object]]] = {
    "instruments": ("all_instruments", to_instruments),
    "actions": ("all_actions", to_actions),
    "weights": ("all_weights", to_snapshots),
    "universe": ("universes", to_snapshots),
    "closures": ("closures", partial(to_pairs, column="exchange")),
    "rebalances": ("all_rebalances", partial(to_pairs, column="rebalance_date")),
}


def market_from(readings: Sequence[Reading]) -> MarketInMemory:
    """The files' data. Calendars are left for `with_calendars`."""
    readings = with_aliases_resolved(readings)
    require_known_instruments(readings)
    market = MarketInMemory({})
    for reading in readings:
        if reading.kind.value_column:
            setattr(market, reading.kind.name, to_panel(reading.kind, reading.table))
        elif reading.kind.name in _ARRAYS:
            attribute, convert = _ARRAYS[reading.kind.name]
            setattr(market, attribute, convert(reading.table))
    return market


def with_calendars(market: MarketInMemory, definition: Definition, through: date) -> MarketInMemory:
    data_starts = [date_at(panel.days, 0) for panel in _panels(market)] if definition.start_date == "underlying" else []
    years = calendar_years(definition, through, data_starts)
    return replace(market, calendars={code: library_calendar(code, *years) for code in definition.calendar_codes})


def backtest(
    wanted: Definition,
    definitions: Mapping[str, Definition],
    market: MarketInMemory,
    start: date | None = None,
    through: date | None = None,
) -> Calculation:
    """Calculate `wanted`, after the `definitions` that it stands on. `start` moves its start date alone."""
    through = _last_day(wanted, market, through)
    order = dependency_order({key: each.underlying_indices for key, each in definitions.items()}, "indices")
    published = {}
    for index_id in order:
        definition = definitions[index_id]
        if start and index_id == wanted.id:
            definition = definition.model_copy(update={"start_date": start})
        definition.require_currencies_of({key: each.currency for key, each in definitions.items()})
        result = calculate(definition, None, with_calendars(market, definition, through), through)
        if index_id != wanted.id:
            published[index_id] = (result.days, np.array(result.published(definition.rounding.level), dtype=float))
            market = replace(market, index_levels=Panel.of_series(published))
    return result


def _panels(market: MarketInMemory) -> list[Panel]:
    return [panel for panel in (market.prices, market.rates) if isinstance(panel, Panel) and len(panel.days)]


def _last_day(wanted: Definition, market: MarketInMemory, through: date | None) -> date:
    if not (panels := _panels(market)):
        names = ", ".join(name for _, name in wanted.market_names)
        raise MissingDataError(f"There are no prices or rates{f'; {wanted.id} needs {names}' if names else ''}")
    # A cash index reads no prices, so the folder's prices say nothing about how far it can go.
    panel = panels[-1] if {kind for kind, _ in wanted.market_names} == {"rates"} else panels[0]
    last = date_at(panel.days, -1)
    if through:
        quoted = [name for name, column in panel.columns.items() if not np.isnan(panel.values[-1, column])]
        read = [name for _, name in wanted.market_names if name in quoted]
        require_data_for(wanted.id, through, (read or quoted)[0], last)
    return through or last
