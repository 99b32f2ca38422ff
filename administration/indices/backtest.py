"""Levels straight from files, with no database."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from datetime import date
from typing import Any

import numpy as np

from administration.indices.runs.horizon import calendar_years, require_data_for
from administration.marketdata.arrays import to_panel
from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.readers.aliases import with_aliases_resolved
from administration.marketdata.readers.reading import Reading
from administration.marketdata.readers.references import require_known_instruments
from calculation.arrays import date_at
from calculation.definition.ordering import dependency_order
from calculation.definition.schema import Definition
from calculation.engine import Calculation, calculate
from calculation.errors import DefinitionError, MissingDataError
from calculation.market.in_memory import MarketInMemory
from calculation.market.quotes import Panel


def market_from(readings: Sequence[Reading]) -> MarketInMemory:
    """Return the files' data as a market. It has no calendars until `with_calendars` adds them."""
    readings = with_aliases_resolved(readings)
    require_known_instruments(readings)
    own_fields = {each.name for each in fields(MarketInMemory)}
    given, more_quotes = dict[str, Any](), dict[str, Any]()
    for kind, table in ((reading.kind, reading.table) for reading in readings):
        if kind.value_column:
            (given if kind.name in own_fields else more_quotes)[kind.name] = to_panel(kind, table)
        elif kind.in_memory:
            given |= kind.in_memory(table)
    return MarketInMemory({}, more_quotes=more_quotes, **given)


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
    needed, published = _with_underlyings(wanted, definitions), {}
    currencies = {key: each.currency for key, each in needed.items()}

    def calculated(definition: Definition) -> Calculation:
        definition.require_currencies_of(currencies)
        return calculate(definition, None, with_calendars(market, definition, through), through)

    *below, _ = dependency_order({key: each.underlying_indices for key, each in needed.items()}, "indices")
    for definition in map(needed.__getitem__, below):
        result = calculated(definition)
        published[definition.id] = (result.days, np.array(result.published(definition.rounding.level), dtype=float))
        market = replace(market, index_levels=Panel.of_series(published))
    return calculated(wanted.model_copy(update={"start_date": start}) if start else wanted)


def _with_underlyings(wanted: Definition, definitions: Mapping[str, Definition]) -> dict[str, Definition]:
    """Return `wanted` and all that it stands on, by id. Other definitions are left out."""
    needed, unread = {wanted.id: wanted}, [wanted]
    while unread:
        above = unread.pop()
        for name in (name for name in above.underlying_indices if name not in needed):
            if name not in definitions:
                raise DefinitionError(f"{above.id} stands on {name}, whose definition was not given")
            needed[name] = definitions[name]
            unread.append(needed[name])
    return needed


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
