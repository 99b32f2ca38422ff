"""The price of a stock on a day on which it may not have traded."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from math import isnan, nan

import numpy as np

from calculation.arrays import ONE_DAY, Floats, date_at
from calculation.corporate_actions.formulas import ShareChange, Terms
from calculation.corporate_actions.table import SHARE_CHANGES, Effect, effect_of
from calculation.errors import MissingDataError
from calculation.market.actions import Action, Actions
from calculation.market.data import Instrument
from calculation.market.fx import exchange_rate
from calculation.rounding import round_array
from calculation.span import Span

_RECENT = timedelta(days=7)


class Pricing:
    """Looks up prices, rates and share counts in the market data alone, so that no cut changes an answer."""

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
        """Return an FX rate, crossed through the index's currency, since that is where rates are rounded."""
        if source in ("", target):
            return 1.0
        home, decimals = self.span.definition.currency, self.rounding.fx
        above, below = (
            exchange_rate(self.market.fx, each, home, day, decimals, instrument) for each in (source, target)
        )
        return above / below

    def prices(self, names: Sequence[str], day: date) -> Floats:
        """Return each stock's last close by `day`, moved to the ex price of every action since that close."""
        today = self.market.prices.window(names, day - ONE_DAY, day).values
        prices = round_array(today[0], self.rounding.prices).copy() if len(today) else np.full(len(names), np.nan)
        if len(gaps := np.flatnonzero(np.isnan(prices))):
            prices[gaps] = self._carried([names[gap] for gap in gaps.tolist()], day)
        return prices

    def payout(self, action: Action, day: date) -> float:
        """Return what an action pays for each share, in the stock's currency, at the close of `day`."""
        return self._terms(action, nan, day).paid

    def effect(self, action: Action, price: float, day: date) -> ShareChange:
        """Return what an action makes of a share at `price`, with its terms valued at the close of `day`."""
        if action.rule.effect is Effect.EXIT:
            return effect_of(action, price, 1.0)
        return action.rule.formula(self._terms(action, price, day))

    def share_ratios(self, names: Sequence[str], after: date, through: date) -> Floats:
        """Return the factor by which corporate actions in that window changed each stock's number of shares."""
        ratios, actions = dict.fromkeys(names, 1.0), self.market.actions(names, after, through)
        for action in sorted(actions.take(actions.of_type(SHARE_CHANGES)), key=_turn):
            if action.rule.is_optional:
                change = self.effect(action, self._price_before(action, actions), self._day_before(action))
            else:
                change = effect_of(action, 1.0, 1.0)
            ratios[action.instrument] *= change.holder_ratio
        return np.array([ratios[name] for name in names])

    def _terms(self, action: Action, price: float, day: date) -> Terms:
        currency = self.currency_of(action.instrument, action.ex_date)
        if action.rule.is_priced_by_other:
            rate = self.rate(self.currency_of(action.other, action.ex_date), currency, day, action.other)
            return Terms(action, price, float(self.prices([action.other], day)[0]), rate)
        rate = self.rate(action.currency, currency, day, action.instrument)
        if action.rule.effect is Effect.SPIN_OFF:  # A child with no price counts as 0 until it trades.
            return Terms(action, price, 0.0 if isnan(action.amount) else action.amount * rate, 1.0)
        return Terms(action, price, action.amount, rate)

    def _price_before(self, action: Action, actions: Actions) -> float:
        same_day = actions.between(action.ex_date - ONE_DAY, action.ex_date).on([action.instrument])
        price = float(self.prices([action.instrument], action.ex_date - ONE_DAY)[0])
        return self._ex_price(price, (each for each in same_day if each.order < action.order))

    def _day_before(self, action: Action) -> date:
        return date_at(self.span.calendar.between(action.ex_date - 4 * _RECENT, action.ex_date - ONE_DAY), -1)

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
        for action in sorted(actions, key=_turn):
            price = self.effect(action, price, self._day_before(action)).ex_price
        return price


def _turn(action: Action) -> tuple[date, int]:
    return action.ex_date, action.order


def unknown_instrument(name: str, day: date) -> MissingDataError:
    return MissingDataError(f"{name}, needed on {day}, is an unknown instrument; list it in an instruments file")
