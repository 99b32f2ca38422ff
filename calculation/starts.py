"""When an index starts, and how much earlier each of its blocks must."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING

from calculation.blocks.sources import quotes_of
from calculation.calendars import Calendar
from calculation.errors import DefinitionError, MissingDataError
from calculation.market.data import MarketData

if TYPE_CHECKING:
    from calculation.definition.schema import Definition


def start_date(definition: Definition, market: MarketData, calendar: Calendar) -> date:
    """Return the index's first calculation day, which may depend on when the data of its underlyings begins."""
    if definition.start_date != "underlying":
        return _calculation_day("start_date", definition.start_date, calendar)
    firsts = []
    for source in definition.sources.values():
        if (first := quotes_of(source, market).first_day(source.name)) is None:
            raise MissingDataError(f"No close for {source.name} on any date; {definition.id} starts on its first")
        firsts.append(first)
    return calendar.on_or_after(max(firsts))


def first_days(definition: Definition, calendar: Calendar, start: date) -> dict[str, date]:
    """Return, for each block and source, the first day on which it needs a level."""
    order = definition.block_order
    firsts = {order[-1]: start}
    for name in reversed(order):
        block = definition.blocks[name]
        if block.start_date:
            if block.start_date > firsts[name]:
                raise DefinitionError(
                    f"blocks.{name}.start_date: {block.start_date} is too late; its level is needed on {firsts[name]}"
                )
            firsts[name] = _calculation_day(f"blocks.{name}.start_date", block.start_date, calendar)
        needed = block.first_input_day(calendar, firsts[name])
        for reference in block.inputs():
            firsts[reference.key] = min(needed, firsts.get(reference.key, needed))
    return firsts


def _calculation_day(key: str, day: date, calendar: Calendar) -> date:
    if not calendar.is_open(day):
        raise DefinitionError(
            f"{key}: {day} is not a calculation day on {calendar.name}; the next is {calendar.on_or_after(day)}"
        )
    return day
