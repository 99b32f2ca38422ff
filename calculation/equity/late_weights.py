"""Weights that are accepted after their Selection Day was calculated, but before their rebalance.

No level depends on them until then, so a live index takes them up without restating anything.
"""

from dataclasses import replace
from datetime import date

import numpy as np

from calculation.arrays import ONE_DAY
from calculation.definition.equity import Equity
from calculation.equity.book import Book
from calculation.equity.grid import Grid
from calculation.equity.journal import Journal
from calculation.equity.morning import apply_actions
from calculation.equity.payouts import Payouts
from calculation.equity.prices import Pricing
from calculation.equity.rebalancing import digest_of, fix, supplied
from calculation.market.actions import PAYOUTS
from calculation.market.snapshots import Snapshot
from calculation.span import Span
from calculation.state import BlockState


def with_late_weights(block: Equity, span: Span) -> Span:
    if not (state := span.state):
        return span
    for position, awaited in enumerate(state["awaited"]):
        day = date.fromisoformat(awaited["selection_day"])
        weights = next(iter(span.market.weights(span.definition.family_id, day - ONE_DAY, day)), None)
        if weights and digest_of(weights) != awaited["weights"]:
            state = _merged(state, _caught_up(block, span, awaited, weights))
            state["awaited"] = [*state["awaited"]]
            state["awaited"][position] = awaited | {"weights": digest_of(weights)}
    return replace(span, state=state)


def _caught_up(block: Equity, span: Span, awaited: BlockState, weights: Snapshot) -> BlockState:
    """A book that holds nothing but this selection, followed from its day to the day of the state."""
    since = replace(span, days=span.calendar.between(weights.day, span.first), state=None)
    grid = Grid(since, Pricing(since), weights.instruments.tolist())
    book, journal, payouts = Book.empty(grid), Journal(since.days), Payouts(block, grid)
    pending = supplied(grid, weights, date.fromisoformat(awaited["rebalance_day"]), awaited["extraordinary"], 0)
    book.track(pending.columns, 0)
    book.pending.append(pending)
    if block.fixing_day == "selection":
        fix(block, book, pending, awaited["value"], grid.fx(0))
    capital_actions = grid.actions.take(~grid.actions.of_type(PAYOUTS)).by_day(since.days)
    for row in range(1, len(since.days)):
        apply_actions(book, journal, payouts, capital_actions.get(row, []), row, grid.fx(row - 1))
        np.copyto(book.prices, grid.closes[row - 1], where=~np.isnan(grid.closes[row - 1]))
    return book.to_state()


def _merged(state: BlockState, late: BlockState) -> BlockState:
    (pending,) = late["pending"]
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
        "pending": [*(each for each in state["pending"] if each["selection_day"] != pending["selection_day"]), pending],
    }
