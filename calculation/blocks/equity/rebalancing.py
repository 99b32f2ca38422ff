"""Takes a selection from its Selection Day, through the fixing of its shares, to its rebalance."""

from __future__ import annotations

import json
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from hashlib import sha256
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from calculation.arrays import ONE_DAY, Floats, Positions, total
from calculation.blocks.equity.book import Book, Pending
from calculation.blocks.equity.grid import Grid
from calculation.blocks.equity.journal import Journal
from calculation.details import Composition
from calculation.errors import CalculationError, MissingDataError
from calculation.market.snapshots import Snapshot
from calculation.rounding import round_array, round_value
from calculation.schedules import Rebalance, Timetable
from calculation.selection.candidates import SIZE_COLUMNS, Candidates
from calculation.selection.pipeline import Selection, select
from calculation.span import Span
from calculation.state import BlockState
from calculation.weighting.base import equal_sizes

if TYPE_CHECKING:
    from calculation.blocks.equity.block import Equity

_MORE_THAN_A_YEAR = timedelta(days=400)
_REBALANCE_DAY = attrgetter("rebalance_day")


class Plan:
    """The selections that fall in a span, and the lists of stocks that they draw on."""

    def __init__(self, block: Equity, span: Span, rebalances: list[Rebalance] | None = None) -> None:
        """Given `rebalances` stand in for the span's own, and for its opening."""
        self.block, self.span, family = block, span, span.definition.family_id
        self.timetable = block.timetable(span.market, span.calendar, family)
        is_start = span.state is None and rebalances is None
        self.opening = opening_rebalance(block, self.timetable, span.first) if is_start else None
        if rebalances is None:
            rebalances = self.timetable.selecting(family, span.first, span.last) if span.selects else []
        self.rebalances = rebalances
        self.weights: dict[date, Snapshot] = {}
        if block.selection is None and span.selects:
            after = span.first if span.state else span.first - ONE_DAY
            self.weights = {snapshot.day: snapshot for snapshot in span.market.weights(family, after, span.last)}
            for day in sorted(self.weights.keys() - {each.selection_day for each in self._all()})[:1]:
                raise CalculationError(
                    f"The weights of {family} dated {day} are for neither the start date nor a Selection Day"
                )

    def names(self) -> Iterator[str]:
        """Yield every stock that the span might come to hold, apart from children that are spun off."""
        if state := self.span.state:
            yield from (*state["instruments"], *state["selected"])
        for snapshot in self.weights.values():
            yield from snapshot.instruments.tolist()
        if self.block.selection and self.block.selection.listed:
            yield from self.block.selection.listed if self._all() else ()
        elif self.block.selection:
            family = self.span.definition.family_id
            for universe in {self.span.market.universe(family, each.selection_day) for each in self._all()}:
                yield from universe.instruments.tolist() if universe else ()

    def _all(self) -> list[Rebalance]:
        return [self.opening, *self.rebalances] if self.opening else self.rebalances


def opening_rebalance(block: Equity, timetable: Timetable, start: date) -> Rebalance:
    """Return the selection that gives the block its first composition."""
    if block.selection and block.selection.first_selection == "scheduled":
        return Rebalance(start, timetable.rebalancing(start - _MORE_THAN_A_YEAR, start)[-1].selection_day, start)
    return Rebalance(start, start, start)


class Rebalancer:
    def __init__(self, plan: Plan, book: Book, journal: Journal) -> None:
        self.plan, self.block, self.book, self.journal = plan, plan.block, book, journal
        self.grid, self.span, self.rounding = book.grid, plan.span, plan.span.definition.rounding
        self.taken_effect: dict[int, list[date]] = {}  # by row, the Selection Days whose rebalance took place
        self._selections: dict[int, list[Rebalance]] = {}
        self._holds_its_list = False
        for rebalance in plan.rebalances:
            self._selections.setdefault(bisect_left(self.grid.dates, rebalance.selection_day), []).append(rebalance)
        for pending in book.pending:  # A closure may have been announced since.
            pending.rebalance_day = plan.timetable.postponed(pending.rebalance_day, pending.extraordinary)
        for each in book.awaited:
            each["rebalance_day"] = str(
                plan.timetable.postponed(date.fromisoformat(each["rebalance_day"]), each["extraordinary"])
            )

    def open(self, fx: Floats) -> None:
        """Buy the first composition, which is worth exactly the start level."""
        assert self.plan.opening is not None
        book, level = self.book, self.span.opening_level
        if (pending := self._select(self.plan.opening, 0)) is None:
            raise MissingDataError(
                f"No weights for {self.span.definition.family_id} on {self.span.first}, its start date"
            )
        book.divisor = self.block.start_divisor or 1.0
        fix(self.block, self.book, pending, level * book.divisor, fx)
        book.shares, book.cash, divisor = self._holdings(pending, level, fx, False)
        book.divisor = self.block.start_divisor or divisor
        book.retrack()

    def after_close(self, row: int, level: float, fx: Floats) -> float:
        """Select, fix and rebalance as the day calls for, and return the turnover."""
        book, turnover = self.book, 0.0
        self.select(row, level * book.divisor, fx)
        while book.pending and (due := min(book.pending, key=_REBALANCE_DAY)).rebalance_day <= self.grid.dates[row]:
            traded = book.shares / (level * book.divisor)
            book.shares, book.cash, book.divisor = self._fixed_holdings(due, level, fx)
            self._require_level_kept(level, row, fx)
            traded -= book.shares / (level * book.divisor)
            turnover += book.value_of(np.abs(traded, out=traded), fx)
            book.pending.remove(due)
            book.retrack()
            self.journal.rebalanced(row)
            self.taken_effect.setdefault(row, []).append(due.selection_day)
        if book.awaited:
            self._stop_awaiting(self.grid.dates[row])
        return turnover

    def select(self, row: int, value: float, fx: Floats) -> None:
        """Make the selections of one close. Any shares that are fixed now are worth `value` together."""
        for rebalance in self._selections.get(row, ()):
            if not self.block.selection:
                self._await(rebalance, value)
            if pending := self._select(rebalance, row):
                self.book.pending.append(pending)
                if self.block.fixing_day == "selection":
                    fix(self.block, self.book, pending, value, fx)

    def pro_forma(self, level: float, fx: Floats) -> dict[date, Composition]:
        """Return, by Selection Day, what each waiting rebalance would hold if it took effect at this close."""
        compositions = {}
        for pending in map(replace, self.book.pending):
            holdings = Book(self.grid, self.book.prices, *self._fixed_holdings(pending, level, fx))
            compositions[pending.selection_day] = holdings.composition(fx)
        return compositions

    def _select(self, rebalance: Rebalance, row: int) -> Pending | None:
        day, days = rebalance.selection_day, (rebalance.rebalance_day, rebalance.extraordinary)
        if self.block.selection:
            pending = Pending(day, *days, *self._by_rules(self.block.selection, rebalance, row))
            self.book.selected = pending.columns
        elif day in self.plan.weights:
            pending = supplied(self.grid, self.plan.weights[day], *days, row)
        else:
            return None
        self.book.track(pending.columns, row)
        return pending

    def _await(self, rebalance: Rebalance, value: float) -> None:
        weights = self.plan.weights.get(rebalance.selection_day)
        # Only one that outlasts this span reaches a state, and needs its digest.
        digest = None if weights is None else digest_of(weights) if rebalance.rebalance_day >= self.span.last else ""
        self.book.awaited.append(awaiting(rebalance, value, digest))

    def _stop_awaiting(self, today: date) -> None:
        for awaited in [each for each in self.book.awaited if each["rebalance_day"] <= today.isoformat()]:
            self.book.awaited.remove(awaited)
            if awaited["weights"] is None:
                message = f"No weights came for the Selection Day {awaited['selection_day']}, so there is no rebalance"
                self.journal.found(today, "", "no_selection", message)

    def _by_rules(self, selection: Selection, rebalance: Rebalance, row: int) -> tuple[Positions, Floats]:
        book, grid, day = self.book, self.grid, rebalance.selection_day
        if self._keeps_its_members(selection, rebalance, row):
            if self.block.weighting.has_equal_sizes:
                return book.selected, equal_sizes(len(book.selected))
            candidates = Candidates(grid.pricing, grid.names[book.selected], day)
            return book.selected, self.block.sizes_of(candidates, np.arange(len(book.selected)))
        listed = np.array(sorted(selection.listed), dtype=object) if selection.listed else None
        candidates = Candidates(grid.pricing, listed, day)
        left = self.span.market.exits(candidates.names.tolist(), grid.dates[row])
        outcome = select(selection, candidates, set(grid.names[book.selected].tolist()), left)
        chosen = np.isin(np.arange(len(candidates.names)), outcome.chosen)
        self.journal.selected(
            grid.dates[row], rebalance.rebalance_day, candidates.names, outcome.ranks, chosen, outcome.reasons
        )
        for name in candidates.names[outcome.lacking(SIZE_COLUMNS)]:
            self.journal.found(
                grid.dates[row], name, "no_market_value", "It is left out, since the universe lacks its size"
            )
        if (top := selection.last_rank and selection.last_rank.places()) and len(outcome.chosen) < top:
            message = f"Only {len(outcome.chosen)} stocks pass the selection, which takes the top {top}"
            self.journal.found(grid.dates[row], "", "too_few_selected", message)
        return grid.columns(candidates.names[outcome.chosen]), self.block.sizes_of(candidates, outcome.chosen)

    def _keeps_its_members(self, selection: Selection, rebalance: Rebalance, row: int) -> bool:
        """Say whether the last selection stands: it is only reweighted, or it is the whole of a fixed list."""
        if self.span.state is None and row == 0 and self.plan.opening:
            return False
        if not rebalance.reconstitutes:
            return True
        if selection.steps or not selection.listed:
            return False
        if self.span.engine_version > 1 and not self._holds_its_list:
            # Only a change of the list can part the two, and that never happens within a span.
            self._holds_its_list = True
            listed, members = set(selection.listed), set(self.grid.names[self.book.selected].tolist())
            absent = sorted(listed - members)
            left = self.span.market.exits(absent, self.grid.dates[row]) if absent else {}
            return members == listed - left.keys()
        return True

    def _require_level_kept(self, level: float, row: int, fx: Floats) -> None:
        """Stop if the new holdings are worth another level, beyond what rounding the shares and the divisor allows."""
        book, (shares, divisor) = self.book, (self.rounding.shares, self.rounding.divisor)
        if self.span.engine_version == 1:
            return
        prices = self.grid.converted(book.prices, fx)
        value, allowed = float(prices.dot(book.shares)) + book.cash, 1e-9 * level * book.divisor
        if self.block.formula == "standard" and shares is not None:
            allowed += 10.0**-shares / 2 * float(prices.dot(book.tracked))
        elif self.block.formula == "divisor" and divisor is not None:
            allowed += 10.0**-divisor / 2 * level
        if not abs(value - level * book.divisor) <= allowed:
            raise CalculationError(
                f"The rebalance of {self.grid.dates[row]} would move the level of {self.span.name} "
                f"from {level:.10g} to {value / book.divisor:.10g}"
            )

    def _fixed_holdings(self, pending: Pending, level: float, fx: Floats) -> tuple[Floats, float, float]:
        """Fix a selection at this close, unless that was done before, and return its holdings."""
        if not (was_fixed := pending.is_fixed):
            fix(self.block, self.book, pending, level * self.book.divisor, fx)
        return self._holdings(pending, level, fx, was_fixed and self.span.engine_version > 1)

    def _holdings(self, pending: Pending, level: float, fx: Floats, has_drifted: bool) -> tuple[Floats, float, float]:
        """Return the shares, the cash and the divisor with which a fixed selection keeps the level."""
        _require_something(pending)
        shares, cash = self.grid.spread(pending.columns, pending.amounts), pending.cash
        if self.block.formula == "standard":
            if has_drifted or self.block.fixing_day == "selection":
                scale = level / (self.book.value_of(shares, fx) + cash)
                shares, cash = shares * scale, cash * scale
            return round_array(shares, self.rounding.shares), cash, 1.0
        shares = round_array(shares, self.rounding.shares)
        return shares, cash, round_value((self.book.value_of(shares, fx) + cash) / level, self.rounding.divisor)


def supplied(grid: Grid, weights: Snapshot, rebalance_day: date, extraordinary: bool, row: int) -> Pending:
    """Return a party's weights as a selection that waits for its rebalance."""
    order = np.argsort(weights.instruments)
    order = order[weights.columns["weight"][order] > 0]
    names, sizes = weights.instruments[order].tolist(), weights.columns["weight"][order]
    if (invested := total(sizes)) > 1 + 1e-9:
        raise CalculationError(f"The weights of {weights.day} sum to {invested:.4%}, which is above 100%")
    for name, day in grid.span.market.exits(names, grid.dates[row]).items():
        raise CalculationError(f"The weights of {weights.day} include {name}, which left the market on {day}")
    cash = 1 - invested if invested < 1 - 1e-12 else 0.0
    return Pending(weights.day, rebalance_day, extraordinary, grid.columns(names), sizes, cash)


def awaiting(rebalance: Rebalance, value: float, digest: str | None) -> BlockState:
    """Return the state's entry for a Selection Day whose supplied weights may still come or change."""
    days = {name: getattr(rebalance, name).isoformat() for name in ("selection_day", "rebalance_day")}
    return days | {"extraordinary": rebalance.extraordinary, "value": float(value), "weights": digest}


def digest_of(weights: Snapshot) -> str:
    listed = sorted(zip(weights.instruments.tolist(), weights.columns["weight"].tolist(), strict=True))
    return sha256(json.dumps(listed).encode()).hexdigest()


def fix(block: Equity, book: Book, pending: Pending, value: float, fx: Floats) -> None:
    """Turn weights into shares and an amount of cash, out of the basket's whole value."""
    _require_something(pending)
    prices = book.grid.converted(book.prices, fx)[book.grid.where(pending.columns)]
    if np.count_nonzero(prices) < len(prices):
        name = book.grid.names[pending.columns[np.argmin(prices)]]
        raise MissingDataError(f"No close for {name} yet, so its weight of {pending.selection_day} gives no shares")
    if block.weighting.holds_one_share:
        pending.amounts = pending.amounts.copy()  # Actions change fixed shares in place.
    else:
        weights, cash = block.weights_from(pending.amounts, pending.cash, pending.selection_day)
        pending.amounts, pending.cash = weights * value / prices, cash * value
    pending.is_fixed = True


def _require_something(pending: Pending) -> None:
    if not len(pending.columns) and not pending.cash:
        raise CalculationError(f"No stock is left of the selection of {pending.selection_day}")
