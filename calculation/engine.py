"""The calculation: (definition, opening state, market data, days) → (levels, their terms, closing state)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from calculation.arrays import Days, Floats, as_days, count_through, date_at
from calculation.blocks import sources
from calculation.calendars import Calendar
from calculation.definition.schema import Definition
from calculation.details import BasketDay, ReturnParts
from calculation.errors import CalculationError
from calculation.market.data import MarketData
from calculation.rounding import to_text
from calculation.span import CarriedNote, Output, Records, Span
from calculation.starts import first_days, start_date
from calculation.state import BlockState, State

# Raise this with any change that alters a bit of a level or a state, and keep the old way for `Span.engine_version`.
ENGINE_VERSION = 2
INNER_START_LEVEL = 100.0


@dataclass(frozen=True, eq=False)
class Calculation:
    days: Days
    levels: Floats  # unrounded
    terms: dict[str, Floats]  # named "block: term"; NaN on a day that has none
    carried: dict[date, list[CarriedNote]]
    state: State
    records: dict[str, Records] = field(default_factory=dict)  # adjustments, selections and findings
    baskets: dict[str, BasketDay] = field(default_factory=dict)  # by block, on the last day
    parts: dict[str, ReturnParts] = field(default_factory=dict)  # likewise, for blocks that have no basket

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
    pieces = [_until_a_zero(definition, opening, market, through, selects, engine_version)]
    # A pass stops on the day on which any block reaches zero. The definition may let the index go on from there.
    while len(pieces[-1].days) and _has_dropped_a_block(opening, pieces[-1].state):
        opening = pieces[-1].state
        pieces.append(_until_a_zero(definition, opening, market, through, selects, engine_version))
    return _joined([piece for piece in pieces if len(piece.days)] or pieces)


def ends_at_zero(definition: Definition, states: Mapping[str, BlockState]) -> bool:
    """Say whether a level of zero ends the index: its own, or that of an input which some block cannot do without."""
    if not (at_zero := {key for key, state in states.items() if state["level"] == 0}):
        return False
    return definition.block_order[-1] in at_zero or any(
        each.key in at_zero and not block.goes_on_without(each)
        for name, block in definition.blocks.items()
        if name not in at_zero
        for each in block.inputs()
    )


def _has_dropped_a_block(opening: State | None, closing: State) -> bool:
    return not closing.ended and any(
        state["level"] == 0 and not (opening and opening.blocks[key]["level"] == 0)
        for key, state in closing.blocks.items()
    )


def _until_a_zero(
    definition: Definition, opening: State | None, market: MarketData, through: date, selects: bool, engine_version: int
) -> Calculation:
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
        outputs, last = _run_blocks(definition, opening, market, calendar, timeline, firsts, selects, engine_version)
    if last < date_at(days, 0):
        raise CalculationError(f"An underlying of {definition.id} falls to zero on {last}, before the start date")
    states = {key: {**output.state, "level": float(output.levels[-1])} for key, output in outputs.items()}
    return _collect(outputs, days[: count_through(days, last)], State(last, states, ends_at_zero(definition, states)))


def _run_blocks(
    definition: Definition,
    opening: State | None,
    market: MarketData,
    calendar: Calendar,
    timeline: Days,
    firsts: dict[str, date],
    selects: bool,
    engine_version: int,
) -> tuple[dict[str, Output], date]:
    outputs: dict[str, Output] = {}
    keys = [*definition.sources, *definition.block_order]
    for key in keys:
        days = timeline[count_through(timeline, firsts[key]) - 1 :]
        state = opening.blocks[key] if opening else None
        level = state["level"] if state else _start_level(definition, key, key == keys[-1], outputs, len(days))
        if state and level == 0:  # It was dropped, and stays at zero.
            outputs[key] = Output(np.zeros(len(days)), state=state)
            continue
        span = Span(days, level, state, definition, calendar, market, outputs, selects, engine_version, key)
        if block := definition.blocks.get(key):
            output = block.calculate(span)
        else:
            output = sources.calculate(definition.sources[key], span)
        if not (sound := np.isfinite(output.levels) & (output.levels > 0)).all():
            row = int(np.argmin(sound))
            if not np.isfinite(output.levels[row]):
                raise CalculationError(f"{key} in {definition.id} has no finite level on {days[row]}")
            if row < len(days) - 1:  # Again, so that every block's state is that of the final day.
                shorter = timeline[timeline <= days[row]]
                if date_at(shorter, -1) < max(firsts.values()):
                    return outputs, date_at(shorter, -1)
                return _run_blocks(definition, opening, market, calendar, shorter, firsts, selects, engine_version)
            output = replace(output, levels=np.append(output.levels[:-1], 0.0))
        outputs[key] = output
    return outputs, date_at(timeline, -1)


def _start_level(definition: Definition, key: str, published: bool, outputs: dict[str, Output], days: int) -> float:
    block = definition.blocks.get(key)
    if not published:
        return block.start_level if block and block.start_level else INNER_START_LEVEL
    if definition.start_level != "underlying":
        return definition.start_level
    underlying = definition.blocks[key].followed()
    assert underlying is not None
    return float(outputs[underlying.key].levels[-days])


def _collect(outputs: dict[str, Output], days: Days, state: State) -> Calculation:
    def aligned(values: Floats) -> Floats:
        return np.concatenate((np.full(max(len(days) - len(values), 0), np.nan), values[-len(days) :]))

    terms = {
        f"{key}: {name}": aligned(values)
        for key, output in outputs.items()
        for name, values in {**output.terms, "level": output.levels}.items()
    }
    carried: dict[date, list[CarriedNote]] = {}
    first = date_at(days, 0)
    for day, note in dict.fromkeys(note for output in outputs.values() for note in output.carried):
        if day >= first:
            carried.setdefault(day, []).append(note)
    *_, published = outputs.values()
    baskets = {key: output.basket for key, output in outputs.items() if output.basket}
    parts = {key: output.parts for key, output in outputs.items() if output.parts}
    return Calculation(days, aligned(published.levels), terms, carried, state, _records(outputs), baskets, parts)


def _records(outputs: dict[str, Output]) -> dict[str, Records]:
    return _merged(
        (name, records | {"block": np.full(len(records["date"]), key, dtype=object)})
        for key, output in outputs.items()
        for name, records in output.records.items()
    )


def _merged(named_tables: Iterable[tuple[str, Records]]) -> dict[str, Records]:
    """Join the tables that share a name, in order of date."""
    tables: dict[str, list[Records]] = {}
    for name, records in named_tables:
        tables.setdefault(name, []).append(records)
    merged = {}
    for name, parts in tables.items():
        order = np.argsort(np.concatenate([part["date"] for part in parts]), kind="stable")
        merged[name] = {column: np.concatenate([part[column] for part in parts])[order] for column in parts[0]}
    return merged


def _joined(pieces: list[Calculation]) -> Calculation:
    """Join consecutive calculations. A block that was dropped has no terms in the later ones."""
    if len(pieces) == 1:
        return pieces[0]
    return replace(
        pieces[-1],
        days=np.concatenate([piece.days for piece in pieces]),
        levels=np.concatenate([piece.levels for piece in pieces]),
        terms={
            name: np.concatenate([piece.terms.get(name, np.full(len(piece.days), np.nan)) for piece in pieces])
            for name in pieces[0].terms
        },
        carried={day: notes for piece in pieces for day, notes in piece.carried.items()},
        records=_merged(table for piece in pieces for table in piece.records.items()),
    )
