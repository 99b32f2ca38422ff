"""Brings a state up to date with selections whose Selection Day has passed, but whose rebalance has not.

That is needed when a party's weights are accepted late, and when the rules change. No level depends on a selection
before its rebalance, so a live index takes it up without restating anything.
"""

from __future__ import annotations

from dataclasses import replace
from datetime import date, timedelta
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from calculation.arrays import ONE_DAY, as_days, date_at
from calculation.blocks.equity.book import Book
from calculation.blocks.equity.corporate_actions import apply_actions, capital_actions_of
from calculation.blocks.equity.grid import Grid
from calculation.blocks.equity.hand_over import CHANGED
from calculation.blocks.equity.journal import Journal
from calculation.blocks.equity.payouts import Payouts
from calculation.blocks.equity.rebalancing import (
    Plan,
    Rebalancer,
    awaiting,
    digest_of,
    fix,
    opening_rebalance,
    supplied,
)
from calculation.market.snapshots import Snapshot
from calculation.pricing import Pricing
from calculation.schedules import Rebalance, Timetable
from calculation.span import Span
from calculation.starts import first_days, start_date
from calculation.state import BlockState

if TYPE_CHECKING:
    from calculation.blocks.equity.block import Equity

_MORE_THAN_A_YEAR = timedelta(days=400)


class CaughtUp(NamedTuple):
    span: Span  # with the new state
    journal: Journal | None = None  # of the selections that were made again
    due_at_once: Rebalance | None = None  # for new rules that no schedule would ever bring in


def with_late_weights(block: Equity, span: Span) -> Span:
    """Return the span with a state that holds the latest weights for each Selection Day that still waits."""
    if not (state := span.state):
        return span
    for position, awaited in enumerate(state["awaited"]):
        day = date.fromisoformat(awaited["selection_day"])
        weights = next(iter(span.market.weights(span.definition.family_id, day - ONE_DAY, day)), None)
        if weights and digest_of(weights) != awaited["weights"]:
            late = _following_weights(block, span, awaited, weights)
            others = [each for each in state["pending"] if each["selection_day"] != awaited["selection_day"]]
            state = _merged(state, late) | {"pending": [*others, *late["pending"]], "awaited": [*state["awaited"]]}
            state["awaited"][position] = awaited | {"weights": digest_of(weights)}
    return replace(span, state=state)


def with_new_rules(block: Equity, span: Span) -> CaughtUp:
    """On the first day after a change of methodology, line up what the new rules would have lined up by now."""
    if not span.state or CHANGED not in span.state:
        return CaughtUp(span)
    if not span.selects:  # Nothing goes on from this day, and the old selections may not fit the new rules.
        return CaughtUp(replace(span, state=span.state | {"pending": [], "awaited": []}))
    state = dict(span.state)
    changed, family = set(state.pop(CHANGED)), span.definition.family_id
    timetable, start = block.timetable(span.market, span.calendar, family), _recent_start(span)
    past = timetable.selecting(family, start or span.first - _MORE_THAN_A_YEAR, span.first)
    waiting = [each for each in past if each.rebalance_day > span.first]
    if block.selection is None:
        return CaughtUp(replace(span, state=_awaiting_again(state, waiting)))

    again = waiting
    if _needs_its_members_again(block, changed, waiting):
        opening = [opening_rebalance(block, timetable, start)] if start else []
        again = [*[each for each in (*opening, *past) if each.reconstitutes and each not in waiting][-1:], *waiting]
    if again[0].reconstitutes if again else state["pending"] or "selection" in changed:
        state["selected"] = [name for name, held in zip(state["instruments"], state["shares"], strict=True) if held]
    state, journal = state | {"pending": [], "awaited": []}, None
    if again:
        late, journal = _selecting_again(block, replace(span, state=state), again)
        state = _merged(state, late) | {"pending": late["pending"], "selected": late["selected"]}
    is_stranded = block.schedule is None and not waiting and not changed.isdisjoint(["selection", "weighting"])
    return CaughtUp(replace(span, state=state), journal, _at_once(span, timetable) if is_stranded else None)


def _recent_start(span: Span) -> date | None:
    """Return the block's first day, if that is recent enough for its first selection to matter still."""
    start, horizon = span.definition.start_date, span.first - _MORE_THAN_A_YEAR
    if isinstance(start, date) and start < horizon:
        return None
    first = first_days(span.definition, span.calendar, start_date(span.definition, span.market, span.calendar))
    return first[span.name] if first[span.name] >= horizon else None


def _needs_its_members_again(block: Equity, changed: set[str], waiting: list[Rebalance]) -> bool:
    """Say whether a rebalance may only reweight the members of a selection that the state no longer has right."""
    if not (block.schedule and block.schedule.reconstitution_months) or (waiting and waiting[0].reconstitutes):
        return False
    return not changed.isdisjoint(["selection", "schedule"]) or any(each.reconstitutes for each in waiting)


def _at_once(span: Span, timetable: Timetable) -> Rebalance:
    day = date_at(span.days, 1)
    return Rebalance(day, day, timetable.postponed(day, True), extraordinary=True)


def _awaiting_again(state: BlockState, waiting: list[Rebalance]) -> BlockState:
    """Forget the shares that were fixed, so that `with_late_weights` fixes them again. Accepted weights stand."""
    before = {each["selection_day"]: each for each in state["awaited"]}
    awaited = {day: each | {"weights": None} for day, each in before.items() if each["weights"] is not None}
    for each in waiting:
        day = each.selection_day.isoformat()
        value = before[day]["value"] if day in before else state["level"] * state["divisor"]
        awaited[day] = awaiting(each, value, None)
    return state | {"pending": [], "selected": [], "awaited": [awaited[day] for day in sorted(awaited)]}


class _Shadow:
    """A book that holds nothing, in which selections are followed from an earlier day to the day of the state."""

    def __init__(self, block: Equity, since: Span, names: list[str]) -> None:
        self.grid = Grid(since, Pricing(since, block.unlisted_currency), names)
        self.book, self.journal = Book.empty(self.grid), Journal(since.days)
        self._payouts, self._capital_actions = Payouts(block, self.grid), capital_actions_of(self.grid)

    def move_to(self, row: int) -> None:
        """Apply one day's corporate actions and closes."""
        actions, closes = self._capital_actions.get(row, []), self.grid.closes[row - 1]
        apply_actions(self.book, self.journal, self._payouts, actions, row, self.grid.fx(row - 1))
        np.copyto(self.book.prices, closes, where=~np.isnan(closes))


def _since(span: Span, day: date) -> Span:
    days = span.calendar.between(day, span.first)
    # After a change of calendar, the day of the state may not be a calculation day.
    return replace(span, days=np.union1d(days, as_days([span.first])) if span.engine_version > 1 else days, state=None)


def _following_weights(block: Equity, span: Span, awaited: BlockState, weights: Snapshot) -> BlockState:
    shadow = _Shadow(block, _since(span, weights.day), weights.instruments.tolist())
    book, grid = shadow.book, shadow.grid
    pending = supplied(grid, weights, date.fromisoformat(awaited["rebalance_day"]), awaited["extraordinary"], 0)
    book.track(pending.columns, 0)
    book.pending.append(pending)
    if block.fixing_day == "selection":
        fix(block, book, pending, awaited["value"], grid.fx(0))
    for row in range(1, len(grid.dates)):
        shadow.move_to(row)
    return book.to_state()


def _selecting_again(block: Equity, span: Span, rebalances: list[Rebalance]) -> tuple[BlockState, Journal]:
    assert span.state is not None
    members, value = span.state["selected"], span.state["level"] * span.state["divisor"]
    plan = Plan(block, _since(span, rebalances[0].selection_day), rebalances)
    shadow = _Shadow(block, plan.span, [*members, *plan.names()])
    book, rebalancer = shadow.book, Rebalancer(plan, shadow.book, shadow.journal)
    book.selected = shadow.grid.columns(members)
    for row in range(len(shadow.grid.dates)):
        if row:
            shadow.move_to(row)
        rebalancer.select(row, value, shadow.grid.fx(row))
        book.pending = [each for each in book.pending if each.rebalance_day > span.first]
        book.retrack()
    return book.to_state(), shadow.journal


def _merged(state: BlockState, late: BlockState) -> BlockState:
    """Add the stocks that the shadow book follows to the state. One that the state has keeps its price."""
    stocks = {
        name: (price, shares)
        for each in (late, state)
        for name, price, shares in zip(each["instruments"], each["prices"], each["shares"], strict=True)
    }
    return state | {
        "instruments": list(stocks),
        "prices": [price for price, _ in stocks.values()],
        "shares": [shares for _, shares in stocks.values()],
        "fx": late["fx"] | state["fx"],
    }
