"""Moves in a price that its actions and the market do not explain."""

from collections.abc import Iterator
from contextlib import suppress
from math import exp, isnan, log

import numpy as np

from administration.marketdata.checks.scope import Found, Scope
from calculation.arrays import Days, Floats, date_at
from calculation.corporate_actions.table import EXITS, ActionType, effect_of
from calculation.errors import CalculationError
from calculation.market.actions import Action

_SPLIT_RATIOS = (1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 12, 15, 20, 25, 30, 40, 50)
_SMALLEST_VISIBLE_SPLIT = log(1.2)
_LARGEST_MARKET_MOVE = log(2.2)
_STOCKS_IN_A_MARKET = 3
_DAYS_OFF, _DAYS_TO_COME_BACK = 3, 30


def price_jumps(scope: Scope) -> Iterator[Found]:
    panel = scope.prices
    market, smallest = _market_path(panel.values), min(log(1.35), log(1 + scope.limits.jump_percent / 100))
    changing = scope.actions.take(~scope.actions.of_type(EXITS | {ActionType.DIVIDEND}))
    by_name: dict[str, list[Action]] = {}
    for action in changing.between(date_at(panel.days, 0), date_at(panel.days, -1)) if len(panel.days) else ():
        by_name.setdefault(action.instrument, []).append(action)
    for name, column in panel.columns.items():
        rows = np.flatnonzero(~np.isnan(panel.values[:, column]))
        closes = panel.values[rows, column]
        if name in by_name or (np.abs(np.diff(np.log(closes))) > smallest).any():
            yield from _Moves(scope, name, panel.days[rows], closes, np.diff(market[rows])).faults(
                by_name.get(name, [])
            )


def _market_path(closes: Floats) -> Floats:
    """The sum of each day's median log return. A move too large for any market is left to the stocks."""
    steps = np.zeros(len(closes))
    for row in range(1, len(closes)):
        ratios = closes[row] / closes[row - 1]
        if len(ratios := ratios[~np.isnan(ratios)]) >= _STOCKS_IN_A_MARKET:
            steps[row] = step if abs(step := log(np.median(ratios))) < _LARGEST_MARKET_MOVE else 0
    return np.cumsum(steps)


class _Moves:
    """Move `n` is the log return from close `n` to close `n + 1`."""

    def __init__(self, scope: Scope, name: str, days: Days, closes: Floats, market: Floats) -> None:
        self.scope, self.name, self.days, self.closes, self.market = scope, name, days, closes, market
        self.moves = np.diff(np.log(closes))

    def faults(self, actions: list[Action]) -> Iterator[Found]:
        explained: set[int] = set()
        for action in actions:
            if 0 <= (at := int(np.searchsorted(self.days, np.datetime64(action.ex_date))) - 1) < len(self.moves):
                yield from self._apply(action, at, explained)
        for at in np.flatnonzero(np.abs(self.moves) > 0.1).tolist():
            if at not in explained and (found := self._judge(at)):
                yield found
                # A wrong value jumps twice: away, and back again.
                later = self.moves[at + 1 : at + 1 + _DAYS_TO_COME_BACK]
                explained.update(
                    at + 1 + np.flatnonzero(np.abs(later + self.moves[at]) < 0.25 * abs(self.moves[at]))[:1]
                )

    def _own(self, at: int) -> float:
        """The move, or what the market leaves of it if that is smaller."""
        return float(min(self.moves[at], self.moves[at] - self.market[at], key=abs))

    def _apply(self, action: Action, at: int, explained: set[int]) -> Iterator[Found]:
        expected = self._expected_move(action, float(self.closes[at]))
        if isnan(expected):
            explained.add(at)
        elif (
            action.type not in (ActionType.SPLIT, ActionType.STOCK_DIVIDEND) or abs(expected) < _SMALLEST_VISIBLE_SPLIT
        ):
            self.moves[at] -= expected if abs(self.moves[at] - expected) < abs(self.moves[at]) else 0
        elif abs(self._own(at)) > abs(expected) / 2:
            self.moves[at] -= expected
        else:
            near = range(max(at - _DAYS_OFF, 0), min(at + _DAYS_OFF + 1, len(self.moves)))
            real = next((other for other in near if abs(self._own(other) - expected) < abs(expected) / 3), None)
            terms = f"The {action.new:g} for {action.old:g} {action.type.replace('_', ' ')} is dated {action.ex_date}"
            if real is None:
                message = f"{terms}, but the close {self._went(at)}; the prices look adjusted for it already"
                yield Found(action.ex_date, self.name, "split_already_adjusted", message, "actions")
            else:
                explained.add(real)
                moved_on = date_at(self.days, real + 1)
                message = f"{terms}, but the close {self._went(real)} on {moved_on}"
                yield Found(min(action.ex_date, moved_on), self.name, "split_date", message, "actions")

    @staticmethod
    def _expected_move(action: Action, price: float) -> float:
        """NaN where it cannot be told from the action alone."""
        if not action.currency and not action.rule.is_priced_by_other:
            with suppress(CalculationError):
                return log(effect_of(action, price, 1.0).ex_price / price)
        return np.nan

    def _judge(self, at: int) -> Found | None:
        move, limits = self._own(at), self.scope.limits
        size, day, went = exp(abs(move)), date_at(self.days, at + 1), f"The close {self._went(at)}"
        currency = getattr(self.scope.listings.get(self.name), "currency", "")
        if abs(log(size / 100)) < log(1.3) and currency in ("GBX", "GBP"):
            return Found(day, self.name, "pence_and_pounds", f"{went}: pence and pounds are mixed up")
        if (places := round(log(size, 10))) and abs(log(size / 10**places)) < log(1.15 if places == 1 else 1.3):
            or_split = f", or a {'10 for 1' if move < 0 else '1 for 10'} split has no action" if places == 1 else ""
            return Found(day, self.name, "decimal_point", f"{went}: the decimal point has slipped{or_split}")
        ratio = min(_SPLIT_RATIOS, key=lambda each: abs(log(size / each)))
        is_likely = move < 0 or ratio > 1.5  # Shares are seldom merged three into two.
        if is_likely and abs(size / ratio - 1) < limits.split_tolerance_percent / 100:
            terms = f"{ratio:g} for 1" if move < 0 else f"1 for {ratio:g}"
            return Found(day, self.name, "split_missing", f"{went}, like a {terms} split, but there is no such action")
        return (
            Found(day, self.name, "price_jump", f"{went}, with no action")
            if size > 1 + limits.jump_percent / 100
            else None
        )

    def _went(self, at: int) -> str:
        return f"goes from {self.closes[at]:.10g} to {self.closes[at + 1]:.10g}"
