"""The calculation: (definition, opening state, market data, days) → (levels, their terms, closing state)."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from calculation.arrays import Days, Floats, as_days, count_through, date_at
from calculation.calendars import Calendar
from calculation.definition import blocks
from calculation.definition.equity import Equity
from calculation.definition.schema import Definition
from calculation.details import BasketDay
from calculation.equity import block as equity
from calculation.errors import CalculationError
from calculation.market.data import MarketData
from calculation.overlays import basket, cash, deductions, sources, total_return, volatility_target
from calculation.rounding import to_text
from calculation.span import Output, Records, Span
from calculation.starts import first_days, start_date
from calculation.state import State

# Raise this with any change that alters a bit of a level or a state, and keep the old way for `Span.engine_version`.
ENGINE_VERSION = 1
INNER_START_LEVEL = 100.0

_CALCULATORS: dict[type[blocks.Block], Callable[[Any, Span], Output]] = {
    blocks.TotalReturn: total_return.calculate,
    blocks.Cash: cash.calculate,
    blocks.ExcessReturn: deductions.excess_return,
    blocks.Fee: deductions.fee,
    blocks.TransactionCost: deductions.transaction_cost,
    blocks.Decrement: deductions.decrement,
    blocks.Basket: basket.calculate,
    Equity: equity.calculate,
    blocks.VolatilityTarget: volatility_target.calculate,
}


@dataclass(frozen=True, eq=False)
class Calculation:
    days: Days
    levels: Floats  # unrounded
    terms: dict[str, Floats]  # named "block: term"; NaN on a day that has none
    carried: dict[date, list[str]]
    state: State
    records: dict[str, Records] = field(default_factory=dict)  # adjustments, selections and findings
    baskets: dict[str, BasketDay] = field(default_factory=dict)  # by block, on the last day

    def published(self, decimals: int) -> list[str]:
        return [to_text(level, decimals) for level in self.levels.tolist()]


def calculate(
    definition: Definition,
    opening: State | None,
    market: MarketData,
    through: date,
    selects: bool = True,
    engine_version: int = ENGINE_VERSION,
) -> Calculation:
    """Every calculation day after `opening`, or from the start date, up to `through` or to a level of zero.

    Without `selects`, no stocks are selected after a close. That is for looking into one day, not for going on from it.
    """
    if engine_version > ENGINE_VERSION:
        raise CalculationError(
            f"Version {engine_version} of the engine is from a later IndexLedger; upgrade to replay it"
        )
    calendar = market.calendar(definition.calendar)
    if opening is None:
        start = start_date(definition, market, calendar)
        if through < start:
            raise CalculationError(f"{definition.id} starts on {start}, so it has no level through {through}")
        firsts = first_days(definition, calendar, start)
        timeline = calendar.between(min(firsts.values()), through)
        days = calendar.between(start, through)
    else:
        days = as_days([]) if opening.ended or through <= opening.day else calendar.between(opening.day, through)
        days = days[count_through(days, opening.day) :]
        if not len(days):
            return Calculation(days, np.empty(0), {}, {}, opening)
        firsts = dict.fromkeys([*definition.sources, *definition.blocks], opening.day)
        timeline = np.concatenate((as_days([opening.day]), days))

    with np.errstate(all="ignore"):  # Every level is checked instead.
        outputs, last, ended = _run_blocks(
            definition, opening, market, calendar, timeline, firsts, selects, engine_version
        )
    if last < date_at(days, 0):
        raise CalculationError(f"An underlying of {definition.id} falls to zero on {last}, before the start date")
    states = {key: {**output.state, "level": float(output.levels[-1])} for key, output in outputs.items()}
    return _collect(outputs, days[: count_through(days, last)], State(last, states, ended))


def _run_blocks(
    definition: Definition,
    opening: State | None,
    market: MarketData,
    calendar: Calendar,
    timeline: Days,
    firsts: dict[str, date],
    selects: bool,
    engine_version: int,
) -> tuple[dict[str, Output], date, bool]:
    outputs: dict[str, Output] = {}
    ended = False
    keys = [*definition.sources, *definition.block_order]
    for key in keys:
        days = timeline[count_through(timeline, firsts[key]) - 1 :]
        state = opening.blocks[key] if opening else None
        level = state["level"] if state else _start_level(definition, key, key == keys[-1], outputs, len(days))
        span = Span(days, level, state, definition, calendar, market, outputs, selects, engine_version)
        if block := definition.blocks.get(key):
            output = _CALCULATORS[type(block)](block, span)
        else:
            output = sources.calculate(definition.sources[key], span)
        if not (sound := np.isfinite(output.levels) & (output.levels > 0)).all():
            row = int(np.argmin(sound))
            if not np.isfinite(output.levels[row]):
                raise CalculationError(f"{key} in {definition.id} has no finite level on {days[row]}")
            if row < len(days) - 1:  # Again, so that every block's state is that of the final day.
                shorter = timeline[timeline <= days[row]]
                if date_at(shorter, -1) < max(firsts.values()):
                    return outputs, date_at(shorter, -1), True
                return _run_blocks(definition, opening, market, calendar, shorter, firsts, selects, engine_version)
            output, ended = replace(output, levels=np.append(output.levels[:-1], 0.0)), True
        outputs[key] = output
    return outputs, date_at(timeline, -1), ended


def _start_level(definition: Definition, key: str, published: bool, outputs: dict[str, Output], days: int) -> float:
    block = definition.blocks.get(key)
    if not published:
        return block.start_level if block and block.start_level else INNER_START_LEVEL
    if definition.start_level != "underlying":
        return definition.start_level
    assert isinstance(block, blocks.Overlay)
    return float(outputs[block.underlying.key].levels[-days])


def _collect(outputs: dict[str, Output], days: Days, state: State) -> Calculation:
    def aligned(values: Floats) -> Floats:
        return np.concatenate((np.full(max(len(days) - len(values), 0), np.nan), values[-len(days) :]))

    terms = {
        f"{key}: {name}": aligned(values)
        for key, output in outputs.items()
        for name, values in {**output.terms, "level": output.levels}.items()
    }
    carried: dict[date, list[str]] = {}
    first = date_at(days, 0)
    for day, note in dict.fromkeys(note for output in outputs.values() for note in output.carried):
        if day >= first:
            carried.setdefault(day, []).append(note)
    *_, published = outputs.values()
    baskets = {key: output.basket for key, output in outputs.items() if output.basket}
    return Calculation(days, aligned(published.levels), terms, carried, state, _records(outputs), baskets)


def _records(outputs: dict[str, Output]) -> dict[str, Records]:
    tables: dict[str, list[Records]] = {}
    for key, output in outputs.items():
        for name, records in output.records.items():
            tables.setdefault(name, []).append(records | {"block": np.full(len(records["date"]), key, dtype=object)})
    merged = {}
    for name, parts in tables.items():
        order = np.argsort(np.concatenate([part["date"] for part in parts]), kind="stable")
        merged[name] = {column: np.concatenate([part[column] for part in parts])[order] for column in parts[0]}
    return merged
