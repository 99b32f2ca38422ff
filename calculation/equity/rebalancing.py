"""From a Selection Day, through the fixing of shares, to the rebalance."""

import json
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from hashlib import sha256

import numpy as np

from calculation.arrays import ONE_DAY, Floats, Positions, total
from calculation.definition.equity import Equity, Selection
from calculation.details import Composition
from calculation.equity.book import Book, Pending
from calculation.equity.candidates import Candidates
from calculation.equity.grid import Grid
from calculation.equity.journal import Journal
from calculation.equity.selection import select
from calculation.equity.weighting import equal_sizes, sizes_of, weights_from
from calculation.errors import CalculationError, MissingDataError
from calculation.market.snapshots import Snapshot
from calculation.rounding import round_array, round_value
from calculation.schedules import Rebalance, Timetable
from calculation.span import Span

_MORE_THAN_A_YEAR = timedelta(days=400)


class Plan:
    """The selections that fall in a span, and the lists of stocks that they draw on."""

    def __init__(self, block: Equity, span: Span) -> None:
        self.block, self.span, family = block, span, span.definition.family_id
        self.timetable = Timetable(block.schedule, span.market, span.calendar, family)
        self.rebalances = self.timetable.selecting(family, span.first, span.last) if span.selects else []
        self.opening = None if span.state else self._opening()
        self.weights: dict[date, Snapshot] = {}
        if block.selection is None and span.selects:
            after = span.first if span.state else span.first - ONE_DAY
            self.weights = {snapshot.day: snapshot for snapshot in span.market.weights(family, after, span.last)}
            for day in sorted(self.weights.keys() - {each.selection_day for each in self._all()})[:1]:
                raise CalculationError(
                    f"The weights of {family} dated {day} are for neither the start date nor a Selection Day"
                )

    def names(self) -> Iterator[str]:
        """Every stock that the span might come to hold, spun-off children apart."""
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

    def _opening(self) -> Rebalance:
        start = self.span.first
        if self.block.selection and self.block.selection.first_selection == "scheduled":
            return Rebalance(
                start, self.timetable.rebalancing(start - _MORE_THAN_A_YEAR, start)[-1].selection_day, start
            )
        return Rebalance(start, start, start)


class Rebalancer:
    def __init__(self, plan: Plan, book: Book, journal: Journal) -> None:
        self.plan, self.block, self.book, self.journal = plan, plan.block, book, journal
        self.grid, self.span, self.rounding = book.grid, plan.span, plan.span.definition.rounding
        self._selections: dict[int, list[Rebalance]] = {}
        for rebalance in plan.rebalances:
            self._selections.setdefault(bisect_left(self.grid.dates, rebalance.selection_day), []).append(rebalance)
        for pending in book.pending:  # A closure may have been announced since.
            pending.rebalance_day = plan.timetable.postponed(pending.rebalance_day, pending.extraordinary)
        for each in book.awaited:
            each["rebalance_day"] = str(
                plan.timetable.postponed(date.fromisoformat(each["rebalance_day"]), each["extraordinary"])
            )

    def open(self, fx: Floats) -> None:
        """The first composition, worth exactly the start level."""
        assert self.plan.opening is not None
        book, level = self.book, self.span.opening_level
        if (pending := self._select(self.plan.opening, 0)) is None:
            raise MissingDataError(
                f"No weights for {self.span.definition.family_id} on {self.span.first}, its start date"
            )
        book.divisor = self.block.start_divisor or 1.0
        fix(self.block, self.book, pending, level * book.divisor, fx)
        book.shares, book.cash, divisor = self._holdings(pending, level, fx)
        book.divisor = self.block.start_divisor or divisor
        book.retrack()

    def after_close(self, row: int, level: float, fx: Floats) -> float:
        """Select, fix and rebalance as the day calls for. Returns the turnover."""
        book, turnover = self.book, 0.0
        for rebalance in self._selections.get(row, ()):
            if not self.block.selection:
                self._await(rebalance, level * book.divisor)
            if pending := self._select(rebalance, row):
                book.pending.append(pending)
                if self.block.fixing_day == "selection":
                    fix(self.block, self.book, pending, level * book.divisor, fx)
        while (
            book.pending
            and (due := min(book.pending, key=lambda each: each.rebalance_day)).rebalance_day <= self.grid.dates[row]
        ):
            if not due.is_fixed:
                fix(self.block, self.book, due, level * book.divisor, fx)
            traded = book.shares / (level * book.divisor)
            book.shares, book.cash, book.divisor = self._holdings(due, level, fx)
            traded -= book.shares / (level * book.divisor)
            turnover += book.value_of(np.abs(traded, out=traded), fx)
            book.pending.remove(due)
            book.retrack()
            self.journal.rebalanced(row)
        if book.awaited:
            self._stop_awaiting(self.grid.dates[row])
        return turnover

    def pro_forma(self, level: float, fx: Floats) -> dict[date, Composition]:
        """What each pending rebalance would hold if it took effect at this close."""
        compositions = {}
        for pending in map(replace, self.book.pending):
            if not pending.is_fixed:
                fix(self.block, self.book, pending, level * self.book.divisor, fx)
            holdings = Book(self.grid, self.book.prices, *self._holdings(pending, level, fx))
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
        days = {name: getattr(rebalance, name).isoformat() for name in ("selection_day", "rebalance_day")}
        facts = {
            "extraordinary": rebalance.extraordinary,
            "value": float(value),
            # Only one that outlasts this span reaches a state, and needs its digest.
            "weights": weights and (digest_of(weights) if rebalance.rebalance_day >= self.span.last else ""),
        }
        self.book.awaited.append(days | facts)

    def _stop_awaiting(self, today: date) -> None:
        for awaited in [each for each in self.book.awaited if each["rebalance_day"] <= today.isoformat()]:
            self.book.awaited.remove(awaited)
            if awaited["weights"] is None:
                message = f"No weights came for the Selection Day {awaited['selection_day']}, so there is no rebalance"
                self.journal.found(today, "", "no_selection", message)

    def _by_rules(self, selection: Selection, rebalance: Rebalance, row: int) -> tuple[Positions, Floats]:
        book, grid, day = self.book, self.grid, rebalance.selection_day
        settled = not rebalance.reconstitutes or (selection.listed and not selection.steps)
        if row and settled and self.block.weighting.method in ("equal", "rank", "price"):
            return book.selected, equal_sizes(len(book.selected))
        if row and settled:
            candidates = Candidates(grid.pricing, grid.names[book.selected], day)
            return book.selected, sizes_of(self.block, candidates, np.arange(len(book.selected)))
        listed = np.array(sorted(selection.listed), dtype=object) if selection.listed else None
        candidates = Candidates(grid.pricing, listed, day)
        left = self.span.market.exits(candidates.names.tolist(), grid.dates[row])
        outcome = select(selection, candidates, set(grid.names[book.selected].tolist()), left)
        chosen = np.isin(np.arange(len(candidates.names)), outcome.chosen)
        self.journal.selected(
            grid.dates[row], rebalance.rebalance_day, candidates.names, outcome.ranks, chosen, outcome.reasons
        )
        for name in candidates.names[np.isin(outcome.reasons, ["No market_value", "No free_float_market_value"])]:
            self.journal.found(
                grid.dates[row], name, "no_market_value", "It is left out, since the universe lacks its size"
            )
        if (rank := selection.last_rank) and rank.top and len(outcome.chosen) < rank.top:
            message = f"Only {len(outcome.chosen)} stocks pass the selection, which takes the top {rank.top}"
            self.journal.found(grid.dates[row], "", "too_few_selected", message)
        return grid.columns(candidates.names[outcome.chosen]), sizes_of(self.block, candidates, outcome.chosen)

    def _holdings(self, pending: Pending, level: float, fx: Floats) -> tuple[Floats, float, float]:
        """The shares, cash and divisor with which a fixed selection keeps the level."""
        _require_something(pending)
        shares, cash = np.zeros(len(fx)), pending.cash
        shares[self.grid.where(pending.columns)] = pending.amounts
        if self.block.formula == "standard":
            if self.block.fixing_day == "selection":
                scale = level / (self.book.value_of(shares, fx) + cash)
                shares, cash = shares * scale, cash * scale
            return round_array(shares, self.rounding.shares), cash, 1.0
        shares = round_array(shares, self.rounding.shares)
        return shares, cash, round_value((self.book.value_of(shares, fx) + cash) / level, self.rounding.divisor)


def supplied(grid: Grid, weights: Snapshot, rebalance_day: date, extraordinary: bool, row: int) -> Pending:
    order = np.argsort(weights.instruments)
    order = order[weights.columns["weight"][order] > 0]
    names, sizes = weights.instruments[order].tolist(), weights.columns["weight"][order]
    if (invested := total(sizes)) > 1 + 1e-9:
        raise CalculationError(f"The weights of {weights.day} sum to {invested:.4%}, which is above 100%")
    for name, day in grid.span.market.exits(names, grid.dates[row]).items():
        raise CalculationError(f"The weights of {weights.day} include {name}, which left the market on {day}")
    cash = 1 - invested if invested < 1 - 1e-12 else 0.0
    return Pending(weights.day, rebalance_day, extraordinary, grid.columns(names), sizes, cash)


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
    if block.weighting.method == "price":
        pending.amounts = pending.amounts.copy()  # Actions change fixed shares in place.
    else:
        weights, cash = weights_from(block, pending.amounts, pending.cash, pending.selection_day)
        pending.amounts, pending.cash = weights * value / prices, cash * value
    pending.is_fixed = True


def _require_something(pending: Pending) -> None:
    if not len(pending.columns) and not pending.cash:
        raise CalculationError(f"No stock is left of the selection of {pending.selection_day}")
