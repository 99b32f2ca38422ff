"""Applies the corporate actions that fall before one open, in their order."""

from datetime import date

from calculation.arrays import Floats
from calculation.blocks.equity.book import Book
from calculation.blocks.equity.capital import CapitalChanges
from calculation.blocks.equity.grid import Grid
from calculation.blocks.equity.journal import Journal
from calculation.blocks.equity.payouts import Payouts
from calculation.corporate_actions.table import EXITS, PAYOUTS
from calculation.market.actions import Action


def capital_actions_of(grid: Grid) -> dict[int, list[Action]]:
    """Return the actions that are not payouts, by the row of the day on which they apply."""
    return grid.actions.take(~grid.actions.of_type(PAYOUTS)).by_day(grid.span.days)


def apply_actions(
    book: Book, journal: Journal, payouts: Payouts, capital_actions: list[Action], row: int, fx: Floats
) -> tuple[float, dict[int, float]]:
    """Apply one day's actions by ex-date, since several roll onto the day after a holiday.

    On each ex-date payouts come first, and all exits come last. Return the value that leaves through the divisor, and
    what each exit paid beyond its price.
    """
    leaving, exit_gains = 0.0, dict[int, float]()
    today = book.grid.dates[row]
    by_day: dict[date, list[Action]] = {today: []}
    for action in capital_actions:
        by_day.setdefault(today if action.type in EXITS else action.ex_date, []).append(action)
    for day in sorted(by_day):
        leaving += payouts.apply(book, row, fx, None if day == today else day)
        if by_day[day]:
            changes = CapitalChanges(payouts.block, book, journal, row, fx)
            changes.apply(by_day[day])
            leaving, exit_gains = leaving + changes.released, changes.exit_gains
    return leaving, exit_gains
