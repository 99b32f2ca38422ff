"""The price of a stock on a day on which it may not have traded."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from math import isnan

import numpy as np

from calculation.arrays import ONE_DAY, Floats, date_at
from calculation.errors import MissingDataError
from calculation.market.actions import (
    EXITS,
    PAYOUTS,
    Action,
    ActionType,
    checked_ex_price,
    share_change,
)
from calculation.market.data import Instrument
from calculation.market.fx import exchange_rate
from calculation.rounding import round_array
from calculation.span import Span

_RECENT = timedelta(days=7)


class Pricing:
    """Answers from the market data alone, so they are the same however a calculation is cut."""

    def __init__(self, span: Span, unlisted_currency: str | None = None) -> None:
        self.span, self.market, self.rounding = span, span.market, span.definition.rounding
        self._unlisted = Instrument(unlisted_currency) if unlisted_currency else None

    def listings(self, names: Sequence[str]) -> list[Instrument | None]:
        known = self.market.instruments(names)
        return [known.get(name, self._unlisted) for name in names]

    def currency_of(self, name: str, day: date) -> str:
        if (listing := self.listings([name])[0]) is None:
            raise unknown_instrument(name, day)
        return listing.currency

    def rate(self, source: str, target: str, day: date, instrument: str) -> float:
        """Through the index's currency, in which FX is rounded."""
        if source in ("", target):
            return 1.0
        home, decimals = self.span.definition.currency, self.rounding.fx
        above, below = (
            exchange_rate(self.market.fx, each, home, day, decimals, instrument) for each in (source, target)
        )
        return above / below

    def prices(self, names: Sequence[str], day: date) -> Floats:
        """The last close of each, moved to the ex price of every action since."""
        today = self.market.prices.window(names, day - ONE_DAY, day).values
        prices = round_array(today[0], self.rounding.prices).copy() if len(today) else np.full(len(names), np.nan)
        if len(gaps := np.flatnonzero(np.isnan(prices))):
            prices[gaps] = self._carried([names[gap] for gap in gaps.tolist()], day)
        return prices

    def payout(self, action: Action, day: date) -> float:
        """What a payout or spin-off is worth for each share, in the instrument's currency, at the close of `day`."""
        currency = self.currency_of(action.instrument, action.ex_date)
        if action.type == ActionType.STOCK_DISTRIBUTION:
            rate = self.rate(self.currency_of(action.other, action.ex_date), currency, day, action.other)
            return action.ratio * float(self.prices([action.other], day)[0]) * rate
        amount = action.amount * self.rate(action.currency, currency, day, action.instrument)
        if action.type == ActionType.SPIN_OFF:
            return 0.0 if isnan(amount) else action.ratio * amount
        return amount

    def _carried(self, names: list[str], day: date) -> list[float]:
        recent = self.market.prices.window(names, day - _RECENT, day)
        quotes = {name: recent.latest(name, day) or self.market.prices.latest(name, day) for name in names}
        closes = {name: quote for name, quote in quotes.items() if quote}
        if missing := [name for name in names if name not in closes]:
            raise MissingDataError(f"No close for {missing[0]} on or before {day}")
        since: dict[str, list[Action]] = {}
        for action in self.market.actions(names, min(close.day for close in closes.values()), day):
            if action.ex_date > closes[action.instrument].day:
                since.setdefault(action.instrument, []).append(action)
        rounded = round_array(np.array([close.value for close in closes.values()]), self.rounding.prices).tolist()
        return [self._ex_price(price, since.get(name, ())) for name, price in zip(names, rounded, strict=True)]

    def _ex_price(self, price: float, actions: Iterable[Action]) -> float:
        for action in sorted(actions, key=lambda action: (action.ex_date, action.order)):
            before = date_at(self.span.calendar.between(action.ex_date - 4 * _RECENT, action.ex_date - ONE_DAY), -1)
            if action.type in PAYOUTS or action.type == ActionType.SPIN_OFF:
                price = checked_ex_price(action, price, price - self.payout(action, before))
            elif action.type not in EXITS:
                currency = self.currency_of(action.instrument, action.ex_date)
                price = share_change(
                    action, price, self.rate(action.currency, currency, before, action.instrument)
                ).ex_price
        return price


def unknown_instrument(name: str, day: date) -> MissingDataError:
    return MissingDataError(f"{name}, needed on {day}, is an unknown instrument; list it in an instruments file")
