"""What the basket holds, and what it has lined up to hold."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from calculation.arrays import Flags, Floats, Positions, total
from calculation.blocks.equity.grid import Grid
from calculation.details import Composition
from calculation.state import BlockState


@dataclass(eq=False)
class Pending:
    """A selection on its way to its rebalance. Until it is fixed, `amounts` are what its weights are made from."""

    selection_day: date
    rebalance_day: date
    extraordinary: bool
    columns: Positions
    amounts: Floats
    cash: float = 0.0
    is_fixed: bool = False  # then `amounts` are shares, and `cash` is an amount rather than a weight


@dataclass(eq=False)
class Book:
    """The stocks, cash and divisor of a basket, with a column for each stock of its grid."""

    grid: Grid
    prices: Floats
    shares: Floats
    cash: float = 0.0
    divisor: float = 1.0
    selected: Positions = field(default_factory=lambda: np.empty(0, dtype=np.intp))  # at the last selection, in order
    pending: list[Pending] = field(default_factory=list)
    # Selection Days whose supplied weights may still come or change: see `catching_up`.
    awaited: list[BlockState] = field(default_factory=list)
    # The stocks whose price is kept true through their actions: those held and those about to be.
    tracked: Flags = field(init=False)

    def __post_init__(self) -> None:
        self.retrack()

    @classmethod
    def empty(cls, grid: Grid) -> "Book":
        return cls(grid, np.zeros(len(grid.names)), np.zeros(len(grid.names)))

    def retrack(self) -> None:
        """Work out again which stocks are held or selected, after either has changed."""
        self.tracked = self.shares > 0
        for pending in self.pending:
            self.tracked[pending.columns] = True

    def track(self, columns: Positions, row: int) -> None:
        """Begin to keep the prices of these stocks true through their actions, from the close of `row`."""
        if np.count_nonzero(self.tracked) < len(self.tracked) and len(joining := columns[~self.tracked[columns]]):
            self.grid.require_convertible(joining, row)
            self.prices[joining] = self.grid.pricing.prices(self.grid.names[joining].tolist(), self.grid.dates[row])
            self.tracked[joining] = True

    def value(self, fx: Floats) -> float:
        return self.value_of(self.shares, fx) + self.cash

    def value_of(self, shares: Floats | Flags, fx: Floats) -> float:
        return total(self.grid.converted(self.prices, fx) * shares)

    def composition(self, fx: Floats) -> Composition:
        held = self.shares > 0
        return Composition(
            self.grid.names[held], self.prices[held], fx[held], self.shares[held], self.cash, self.divisor
        )

    def to_state(self) -> BlockState:
        names, tracked = self.grid.names, self.tracked
        codes = np.unique(self.grid.currency_of[tracked]).tolist()
        return {
            "instruments": names[tracked].tolist(),
            "prices": self.prices[tracked].tolist(),
            "shares": self.shares[tracked].tolist(),
            "fx": {self.grid.currencies[code]: float(self.grid.rates[-1, code]) for code in codes},
            "cash": float(self.cash),
            "divisor": float(self.divisor),
            "selected": names[self.selected].tolist(),
            "awaited": self.awaited,
            "pending": [
                {
                    "selection_day": pending.selection_day.isoformat(),
                    "rebalance_day": pending.rebalance_day.isoformat(),
                    "extraordinary": pending.extraordinary,
                    "instruments": names[pending.columns].tolist(),
                    "amounts": pending.amounts.tolist(),
                    "cash": float(pending.cash),
                    "is_fixed": pending.is_fixed,
                }
                for pending in self.pending
            ],
        }

    @classmethod
    def from_state(cls, grid: Grid, state: BlockState) -> "Book":
        def restored(pending: dict[str, Any]) -> Pending:
            days = (date.fromisoformat(pending[key]) for key in ("selection_day", "rebalance_day"))
            columns, amounts = grid.columns(pending["instruments"]), np.array(pending["amounts"], dtype=float)
            return Pending(
                next(days), next(days), pending["extraordinary"], columns, amounts, pending["cash"], pending["is_fixed"]
            )

        book, columns = cls.empty(grid), grid.columns(state["instruments"])
        grid.require_convertible(columns, 0)
        book.prices[columns], book.shares[columns] = state["prices"], state["shares"]
        book.cash, book.divisor, book.awaited = state["cash"], state["divisor"], [*map(dict, state["awaited"])]
        book.selected, book.pending = grid.columns(state["selected"]), list(map(restored, state["pending"]))
        book.retrack()
        return book
