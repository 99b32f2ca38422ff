"""The total return of one security, with another standing in for it before a date."""

from dataclasses import dataclass
from datetime import date
from math import isnan

import numpy as np

from calculation.arrays import Days, Floats, compound, date_at, growth
from calculation.definition.blocks import TotalReturn
from calculation.errors import CalculationError, MissingDataError
from calculation.market.actions import (
    DIVIDENDS,
    EXITS,
    PAYOUTS,
    Action,
    ActionType,
    checked_ex_price,
    share_change,
)
from calculation.market.fx import exchange_rate
from calculation.market.quotes import Quote
from calculation.overlays.sources import into_index_currency
from calculation.rounding import round_array
from calculation.span import Output, Span, carried_values


@dataclass
class _Security:
    """One security over some days. `payouts` and `ratios` have no value on the first of them."""

    name: str
    closes: Floats
    dated: Days
    payouts: Floats
    ratios: Floats

    def terms(self) -> dict[str, Floats]:
        return {
            "previous_close": self.closes[:-1],
            "close": self.closes[1:],
            "dividend": self.payouts,
            "share_ratio": self.ratios,
        }


def calculate(block: TotalReturn, span: Span) -> Output:
    handover = _handover(block, span)
    held = []
    if block.proxy and handover > 0:
        held.append(_follow(block, span, block.proxy.instrument, span.days[: handover + 1]))
    if handover < len(span.days) - 1 or not held:
        held.append(_follow(block, span, block.instrument, span.days[handover:]))

    terms = {name: np.concatenate([security.terms()[name] for security in held]) for name in held[0].terms()}
    proceeds = terms["close"] * terms["share_ratio"]
    if block.reinvest == "close":
        factors = (proceeds + terms["dividend"]) / terms["previous_close"]
    else:
        factors = proceeds / (terms["previous_close"] - terms["dividend"])
    if block.proxy:
        terms["from_proxy"] = (np.arange(len(factors)) < handover).astype(np.float64)

    state = {"instrument": held[-1].name, "close": float(held[-1].closes[-1]), "dated": str(held[-1].dated[-1])}
    carried = []
    for security, offset in zip(held, (0, handover), strict=False):
        days = span.days[offset + 1 : offset + len(security.closes)]
        carried += carried_values(f"{security.name} close", days, days, security.dated[1:])
    if (currency := _currency(block, span)) != span.definition.currency:
        rates, carried_rates = into_index_currency(span, block.instrument, currency)
        factors, terms["fx"], state["fx"] = factors * growth(rates), rates, float(rates[-1])
        carried += carried_rates
    return Output(compound(span.opening_level, factors), terms, state, carried)


def _handover(block: TotalReturn, span: Span) -> int:
    """The position of the day on whose close the security takes over from its proxy."""
    if block.proxy is None or (span.state and span.state["instrument"] == block.instrument):
        return 0
    if span.last < block.proxy.before:
        return len(span.days) - 1
    closes, _ = span.market.prices.carried_to(block.instrument, span.days)
    due = span.days[1:] >= np.datetime64(block.proxy.before)
    own = due & ~np.isnan(closes[:-1])
    return int(np.argmax(own)) if own.any() else len(span.days) - 1


def _currency(block: TotalReturn, span: Span) -> str:
    """The security's currency. One that is not listed is taken as the definition gives it, in the index's."""
    names = [name for _, name in block.market_names()]
    currencies = {instrument.currency for instrument in span.market.instruments(names).values()}
    if len(currencies) > 1:
        raise CalculationError(f"{' and its proxy '.join(names)} are quoted in different currencies")
    return currencies.pop() if currencies else span.definition.currency


def _follow(block: TotalReturn, span: Span, name: str, days: Days) -> _Security:
    first = date_at(days, 0)
    resumed = span.state is not None and span.state["instrument"] == name
    if span.state and resumed:
        opening = Quote(date.fromisoformat(span.state["dated"]), span.state["close"])
    elif latest := span.market.prices.latest(name, first):
        opening = latest
    else:
        raise MissingDataError(f"No close for {name} on or before {first}")
    # A last close from before the first day must still follow the actions in between.
    lead = int(not resumed and opening.day < first)
    if lead:
        days = np.insert(days, 0, np.datetime64(opening.day))

    quoted, dated = span.market.prices.carried_to(name, days, opening)
    closes = round_array(quoted, span.definition.rounding.prices).copy()
    if resumed:
        closes[dated == dated[0]] = opening.value  # It may be an ex price, which is not rounded.
    payouts, ratios = np.zeros(len(days) - 1), np.ones(len(days) - 1)
    actions = span.market.actions([name], date_at(days, 0), date_at(days, -1))
    for row, todays in actions.by_day(days).items():
        ex_price, payouts[row - 1], ratios[row - 1] = _apply(
            block, span, todays, closes[row - 1], date_at(days, row - 1)
        )
        closes[row:][dated[row:] < np.datetime64(max(action.ex_date for action in todays))] = ex_price
    return _Security(name, closes[lead:], dated[lead:], payouts[lead:], ratios[lead:])


def _apply(
    block: TotalReturn, span: Span, actions: list[Action], price: float, previous_day: date
) -> tuple[float, float, float]:
    """One day's actions: the ex price, the payout for each share held, and the shares held after for each before."""
    currency = _currency(block, span)

    def rate_from(source: str) -> float:
        decimals = span.definition.rounding.fx
        return exchange_rate(span.market.fx, source or currency, currency, previous_day, decimals, block.instrument)

    payout, ratio = 0.0, 1.0
    for action in actions:
        if action.type in EXITS:
            raise CalculationError(f"{span.definition.id} cannot go on after {action}")
        if action.type in PAYOUTS or action.type == ActionType.SPIN_OFF:
            amount, paid_in = _payout(span, action, previous_day)
            gross = amount * rate_from(paid_in)
            price = checked_ex_price(action, price, price - gross)
            taxed = block.dividends == "net" and action.type in DIVIDENDS
            tax = span.market.withholding_rate(action.instrument, action.ex_date) if taxed else 0.0
            payout += ratio * gross * (1 - tax)
        else:
            change = share_change(action, price, rate_from(action.currency))
            price, ratio = change.ex_price, ratio * change.neutral_ratio
    return price, payout, ratio


def _payout(span: Span, action: Action, previous_day: date) -> tuple[float, str]:
    """The value paid for each share, and its currency. Shares in another company count as their value in cash."""
    if action.type == ActionType.SPIN_OFF:
        if isnan(action.amount):
            raise MissingDataError(f"A total return needs the price of {action.other} as the amount of {action}")
        return action.ratio * action.amount, action.currency
    if action.type == ActionType.STOCK_DISTRIBUTION:
        close = span.market.prices.latest(action.other, previous_day)
        other = span.market.instruments([action.other]).get(action.other)
        if close is None or other is None:
            raise MissingDataError(f"No close and currency for {action.other} by {previous_day}, for {action}")
        return action.ratio * close.value, other.currency
    return action.amount, action.currency
