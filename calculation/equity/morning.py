"""The order of the actions that fall before one open."""

from datetime import date

from calculation.arrays import Floats
from calculation.equity.book import Book
from calculation.equity.capital import CapitalChanges
from calculation.equity.journal import Journal
from calculation.equity.payouts import Payouts
from calculation.market.actions import EXITS, Action


def apply_actions(
    book: Book, journal: Journal, payouts: Payouts, capital_actions: list[Action], row: int, fx: Floats
) -> tuple[float, dict[int, float]]:
    """By ex-date, since several roll onto the day after a holiday; payouts first on each; exits last of all.

    Returns the value that leaves through the divisor, and what each exit paid beyond its price.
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
