"""Reconciles a level with the one before it, by plain arithmetic.

This file must share no arithmetic with the blocks. It repeats the ex-price formulas on purpose: a fault in one of the
two then shows as a difference.
"""

from collections.abc import Iterator
from datetime import date
from math import isnan

import numpy as np

from administration.closing.gate.candidate import Candidate, Outcome, Result
from administration.marketdata.market import LedgerMarket
from calculation.arrays import Floats, as_days
from calculation.details import StocksHeld
from calculation.formula import Holdings, formula_of
from calculation.market.actions import Action
from calculation.market.fx import exchange_rates
from calculation.rounding import round_array

_NOISE = 1e-9


def reconciliation(candidate: Candidate) -> Iterator[Result]:
    if candidate.pending.opening is None or candidate.result.state.ended:
        return
    if differences := list(_Reconciliation(candidate).differences()):
        yield from (Result("reconciliation", Outcome.SECOND_PERSON, text) for text in differences[:1])
    else:
        yield Result("reconciliation", Outcome.PASSED, "The holdings give both the previous level and this one.")


class _Reconciliation:
    def __init__(self, candidate: Candidate) -> None:
        assert candidate.pending.opening is not None
        self.candidate, self.market, self.definition = candidate, candidate.market, candidate.definition
        self.opening, self.closing = candidate.pending.opening, candidate.result.state
        self.rounding = self.definition.rounding

    def differences(self) -> Iterator[str]:
        held = {
            name: stocks
            for name, block in self.definition.blocks.items()
            if self.closing.blocks[name]["level"] and (stocks := block.stocks_in(self.opening.blocks[name]))
        }
        for name, stocks in held.items():
            yield from self._stocks(name, stocks)
        if len(held) < len(self.definition.blocks):
            yield from self._other_blocks(set(held))

    def _stocks(self, block: str, held: StocksHeld) -> Iterator[str]:
        names, before = held.instruments.tolist(), self.opening.blocks[block]["level"]
        currencies = self.market.currencies_of(names, held.unlisted_currency)
        fx = self._rates(currencies, self.opening.day, held.fx)
        one_of_each = float((held.prices * fx).sum()) / held.divisor
        value = (float((held.shares * held.prices * fx).sum()) + held.cash) / held.divisor
        allowed = self._allowance(before, one_of_each, held.divisor)
        yield from _unless_close(
            block, "the last close's holdings, under today's reference data,", value, before, allowed
        )

        shares, prices, cash, divisor = held.shares, held.prices, held.cash, held.divisor
        actions, ex_dates = self._actions(names), dict[str, date]()
        if actions:
            basket = self.candidate.result.baskets[block]
            assert basket.opening is not None and basket.parts is not None
            opened = basket.opening
            # A child that was spun off has no earlier price, so it comes in at the one that the run gave it.
            ex_prices = dict(zip(opened.instruments.tolist(), opened.prices.tolist(), strict=True))
            ex_prices |= zip(names, prices.tolist(), strict=True)
            for action in actions:
                ex_prices[action.instrument] = self._ex_price(action, ex_prices, held)
                ex_dates[action.instrument] = action.ex_date
            if not np.array_equal(opened.instruments, held.instruments):
                names = opened.instruments.tolist()
                currencies = self.market.currencies_of(names, held.unlisted_currency)
                fx = self._rates(currencies, self.opening.day, held.fx)
            shares, cash, divisor = opened.shares, opened.cash, opened.divisor
            prices = np.array([ex_prices[name] for name in names])
            itemised = before * float(basket.parts.tax.sum() + basket.parts.ignored.sum() + basket.parts.exits.sum())
            value = (float((shares * prices * fx).sum()) + cash) / divisor - itemised
            about = "the opening holdings at ex prices, with tax, ignored dividends and exit prices put back,"
            yield from _unless_close(block, about, value, before, allowed * (2 + len(actions)))

        closes = self._closes(names, prices, ex_dates)
        value = (float((shares * closes * self._rates(currencies, self.closing.day, {})).sum()) + cash) / divisor
        level = self.closing.blocks[block]["level"]
        yield from _unless_close(block, "today's holdings at today's closes", value, level, _NOISE * level)

    def _other_blocks(self, done: set[str]) -> Iterator[str]:
        """Value each series or security afresh, and apply the steps that client files print."""
        formula = formula_of(self.definition, self.opening, self.candidate.result, self.market)
        levels = {name: self.closing.blocks[name]["level"] for name in done}
        levels |= {each.block: self._value_of(each) for each in formula.holdings if each.block not in done}
        for step in formula.steps:
            levels[step.block] = step.constant + sum(factor * levels[name] for name, factor in step.multipliers)
        level = float(self.candidate.result.levels[-1])
        about = "today's holdings at today's closes, with the steps on top of them,"
        yield from _unless_close(formula.published, about, levels[formula.published], level, 10 * _NOISE * level)

    def _value_of(self, holdings: Holdings) -> float:
        held = holdings.composition
        names, is_quoted = held.instruments.tolist(), np.array(holdings.priced_by) == "market"
        # A series is read as it stands. A single security follows its corporate actions.
        follows_actions = any(
            ("prices", name) in each.market_names() for each in self.definition.blocks.values() for name in names
        )
        ex_dates = {each.instrument: each.ex_date for each in self._actions(names)} if follows_actions else {}
        prices = np.where(is_quoted, self._closes(names, held.prices, ex_dates), held.prices)
        value = float((held.shares * prices * self._rates(holdings.currencies, self.closing.day, {})).sum())
        return (value + held.cash) / held.divisor

    def _actions(self, names: list[str]) -> list[Action]:
        """Return the day's actions on these stocks, in their order. The indices of a batch share the look-up."""
        known, window = self.candidate.known, (self.opening.day, self.closing.day)

        def of_every_stock() -> list[Action]:
            listed = LedgerMarket(known.again()).actions(sorted(known.names("actions")), *window)
            return sorted(listed, key=lambda action: (action.ex_date, action.order))

        every, wanted = known.once(("gate actions", window), of_every_stock), set(names)
        return [action for action in every if action.instrument in wanted]

    def _closes(self, names: list[str], otherwise: Floats, ex_dates: dict[str, date]) -> Floats:
        """Return each last close since the day before. One from before an ex-date does not count."""
        panel, prices = self.market.prices.window(names, self.opening.day, self.closing.day), otherwise
        for day, row in zip(panel.days.tolist(), round_array(panel.values, self.rounding.prices), strict=True):
            is_usable = ~np.isnan(row)
            if day < self.closing.day:
                is_usable &= np.array([ex_dates.get(name, day) <= day for name in names], dtype=bool)
            prices = np.where(is_usable, row, prices)
        return prices

    def _rates(self, currencies: list[str], day: date, published: dict[str, float]) -> Floats:
        rates = {each: published.get(each) or self._rate(each, day) for each in set(currencies)}
        return np.array([rates[each] for each in currencies])

    def _rate(self, currency: str, day: date) -> float:
        terms = currency, self.definition.currency, day, self.rounding.fx
        return self.candidate.known.once(
            ("gate rate", terms),
            lambda: float(exchange_rates(self.market.fx, currency, terms[1], as_days([day]), terms[3])[0][0]),
        )

    def _ex_price(self, action: Action, prices: dict[str, float], held: StocksHeld) -> float:
        price, ratio = prices[action.instrument], action.new / action.old
        own, others = self.market.currencies_of([action.instrument, action.other], held.unlisted_currency)

        def from_currency(currency: str) -> float:
            if currency in ("", own):
                return 1.0
            given, stocks = self._rates([currency, own], self.opening.day, held.fx).tolist()
            return given / stocks

        amount = action.amount * from_currency(action.currency)
        match action.type:
            case "dividend" | "special_dividend" | "capital_repayment":
                return price - amount
            case "split":
                return price / ratio
            case "stock_dividend":
                return price / (1 + ratio)
            case "rights":
                paid = amount + (
                    0 if isnan(action.disadvantage) else action.disadvantage * from_currency(action.currency)
                )
                return min(price, (price + ratio * paid) / (1 + ratio))
            case "buyback":
                return min(price, (price - ratio * amount) / (1 - ratio))
            case "adjustment":
                return amount
            case "spin_off":
                return price - ratio * prices.get(action.other, 0.0) * from_currency(others)
            case "stock_distribution":
                close = self.market.prices.latest(action.other, self.opening.day)
                last = round_array(np.array([close.value if close else np.nan]), self.rounding.prices)
                return price - ratio * float(last[0]) * from_currency(others)
        return price  # It leaves, and any other price at which it does is itemised.

    def _allowance(self, level: float, one_of_each: float, divisor: float) -> float:
        """Return how far one rounding of every stock's shares, and of the divisor, can move the level."""
        shares, decimals = self.rounding.shares, self.rounding.divisor
        from_shares = 0.0 if shares is None else 10.0**-shares * one_of_each
        return (
            _NOISE * level
            + from_shares
            + (0.0 if decimals is None or divisor == 1 else 10.0**-decimals * level / divisor)
        )


def _unless_close(block: str, about: str, value: float, level: float, allowed: float) -> Iterator[str]:
    if not abs(value - level) <= allowed:
        yield (
            f"In {block}, {about} give {value:.8g} and not {level:.8g}. "
            f"Nothing explains these {10_000 * (value / level - 1):+,.2f} basis points."
        )
