"""The total return of one security, with another standing in for it before a date."""

from dataclasses import dataclass
from datetime import date
from math import isnan
from typing import Literal

import numpy as np
from pydantic import Field

from calculation.arrays import Days, Floats, compound, date_at, growth
from calculation.attribution import Attribution
from calculation.blocks.base import Block
from calculation.blocks.day import BlockDay
from calculation.blocks.rule_change import HandOver, RuleChange
from calculation.blocks.sources import into_index_currency
from calculation.corporate_actions.formulas import Terms
from calculation.corporate_actions.table import Effect
from calculation.definition.fields import Day, InstrumentId, Table
from calculation.definition.references import Reference
from calculation.details import Composition, OvernightAdjustment, ReturnParts
from calculation.errors import CalculationError, MissingDataError
from calculation.formula import DIVIDEND, Holdings, PricedBy
from calculation.market.actions import Action
from calculation.market.data import MarketData
from calculation.market.fx import exchange_rate
from calculation.market.quotes import Quote
from calculation.rounding import round_array
from calculation.span import CarriedKind, Output, Span, carried_values
from calculation.state import BlockState


@dataclass
class _Security:
    """One security over some days. Payouts, ratios and taxes have no value on the first of them."""

    name: str
    closes: Floats
    dated: Days
    payouts: Floats
    ratios: Floats
    taxes: Floats

    def terms(self) -> dict[str, Floats]:
        return {
            "previous_close": self.closes[:-1],
            "close": self.closes[1:],
            "dividend": self.payouts,
            "share_ratio": self.ratios,
        }


class Proxy(Table):
    instrument: InstrumentId
    before: Day = Field(description="the first day on which the security's own return may be used")


class TotalReturn(Block):
    """One security with its dividends reinvested."""

    type: Literal["total_return"]
    instrument: InstrumentId
    reinvest: Literal["close", "open"]
    dividends: Literal["gross", "net"] = "gross"
    proxy: Proxy | None = None

    def market_names(self) -> list[tuple[str, str]]:
        return [("prices", self.instrument), *([("prices", self.proxy.instrument)] if self.proxy else [])]

    def inputs(self) -> list[Reference]:
        return []

    def calculate(self, span: Span) -> Output:
        handover = _handover(self, span)
        held = []
        if self.proxy and (handover > 0 or _starts_on_its_proxy(self, span)):
            held.append(_follow(self, span, self.proxy.instrument, span.days[: handover + 1]))
        if handover < len(span.days) - 1 or not held:
            held.append(_follow(self, span, self.instrument, span.days[handover:]))

        terms = {name: np.concatenate([security.terms()[name] for security in held]) for name in held[0].terms()}
        proceeds = terms["close"] * terms["share_ratio"]
        if self.reinvest == "close":
            factors = (proceeds + terms["dividend"]) / terms["previous_close"]
        else:
            factors = proceeds / (terms["previous_close"] - terms["dividend"])
        if self.proxy:
            terms["from_proxy"] = (np.arange(len(factors)) < handover).astype(np.float64)

        state = {"instrument": held[-1].name, "close": float(held[-1].closes[-1]), "dated": str(held[-1].dated[-1])}
        carried = []
        for security, offset in zip(held, (0, handover), strict=False):
            days = span.days[offset + 1 : offset + len(security.closes)]
            carried += carried_values(f"{security.name} close", days, days, security.dated[1:], CarriedKind.CLOSE)
        in_own_currency = factors
        if (currency := _currency(self, span)) != span.definition.currency:
            rates, carried_rates = into_index_currency(span, self.instrument, currency)
            factors, terms["fx"], state["fx"] = factors * growth(rates), rates, float(rates[-1])
            carried += carried_rates
        parts = _last_day(held[-1], float(in_own_currency[-1]), float(factors[-1])) if len(factors) else None
        return Output(compound(span.opening_level, factors), terms, state, carried, parts=parts)

    def one_day_formula(self, day: BlockDay, market: MarketData) -> Holdings:
        """A dividend that is reinvested at the close is held as money until then."""
        after = day.state_after
        before = day.state_before if day.opening else after
        instrument, invested, dividend, ratio = after["instrument"], after["close"], 0.0, 1.0
        if day.opening:
            invested, dividend, ratio = (day.term(each) for each in ("previous_close", "dividend", "share_ratio"))
        units = before["level"] / ((invested - (dividend if self.reinvest == "open" else 0.0)) * before.get("fx", 1.0))
        count = 2 if dividend and self.reinvest == "close" else 1
        held = Composition(
            np.array([instrument, DIVIDEND][:count], dtype=object),
            np.array([after["close"], dividend][:count]),
            np.full(count, day.term("fx", 1.0)),
            np.array([units * ratio, units][:count]),
        )
        listings = market.instruments([name for _, name in self.market_names()]).values()
        currency = next((each.currency for each in listings), day.definition.currency)
        return Holdings(day.name, held, [currency] * count, list[PricedBy](["market", "nothing"])[:count])

    def overnight_adjustments(self, day: BlockDay, holdings: Holdings) -> dict[str, OvernightAdjustment]:
        """With one security, only tax can be lost."""
        if self.dividends == "gross" or not day.term("dividend"):
            return {}
        held = holdings.composition
        return {held.instruments[0]: OvernightAdjustment(tax=held.level - day.level_before)}

    def attribution(self, day: BlockDay) -> Attribution:
        return Attribution.of(day.result.parts[day.name])

    def rescaled(self, state: BlockState, factor: float) -> BlockState:
        return state

    def handed_over(self, change: RuleChange) -> HandOver:
        return change.restarted() if change.rounds_quotes_differently else change.continued_if_unchanged()

    @classmethod
    def examples(cls) -> list[str]:
        block = '[blocks.stock]\ntype = "total_return"\n'
        return [
            block + 'instrument = "A"\nreinvest = "close"',
            block + 'instrument = "B"\nreinvest = "open"\ndividends = "net"',
            block + 'instrument = "E"\nreinvest = "close"\nproxy = { instrument = "D", before = 2024-02-15 }',
        ]


def _last_day(security: _Security, in_own_currency: float, factor: float) -> ReturnParts:
    """Split the last day's growth, which is given before and after conversion into the index's currency."""
    previous_close = security.closes[-2]
    price, tax = security.closes[-1] * security.ratios[-1] / previous_close - 1, -security.taxes[-1] / previous_close
    dividend = in_own_currency - 1 - price - tax if security.payouts[-1] or tax else 0.0
    numbers = np.array([[1.0], [price], [factor - in_own_currency], [dividend], [tax + 0.0]])
    return ReturnParts(np.array([security.name], dtype=object), *numbers)


def _handover(block: TotalReturn, span: Span) -> int:
    """Return the position of the day on whose close the security takes over from its proxy."""
    if block.proxy is None or (span.state and span.state["instrument"] == block.instrument):
        return 0
    if span.last < block.proxy.before:
        return len(span.days) - 1
    closes, _ = span.market.prices.carried_to(block.instrument, span.days)
    due = span.days[1:] >= np.datetime64(block.proxy.before)
    own = due & ~np.isnan(closes[:-1])
    return int(np.argmax(own)) if own.any() else len(span.days) - 1


def _starts_on_its_proxy(block: TotalReturn, span: Span) -> bool:
    """Say whether a span of nothing but the start date must close on the proxy. Engine version 1 never did."""
    if block.proxy is None or len(span.days) > 1 or span.engine_version == 1:
        return False
    own, proxy = (span.market.prices.latest(name, span.first) for _, name in block.market_names())
    return own is None or (proxy is not None and span.first < block.proxy.before)


def _currency(block: TotalReturn, span: Span) -> str:
    """Return the security's currency. One that no instruments file lists is taken to be in the index's."""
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
    (payouts, taxes), ratios = np.zeros((2, len(days) - 1)), np.ones(len(days) - 1)
    actions = span.market.actions([name], date_at(days, 0), date_at(days, -1))
    for row, todays in actions.by_day(days).items():
        ex_price, payouts[row - 1], ratios[row - 1], taxes[row - 1] = _apply(
            block, span, todays, closes[row - 1], date_at(days, row - 1)
        )
        closes[row:][dated[row:] < np.datetime64(max(action.ex_date for action in todays))] = ex_price
    return _Security(name, closes[lead:], dated[lead:], payouts[lead:], ratios[lead:], taxes[lead:])


def _apply(
    block: TotalReturn, span: Span, actions: list[Action], price: float, previous_day: date
) -> tuple[float, float, float, float]:
    """Apply one day's actions. Return the ex price, the net payout, the share ratio and the tax, for one share."""
    currency = _currency(block, span)

    def rate_from(source: str) -> float:
        decimals = span.definition.rounding.fx
        return exchange_rate(span.market.fx, source or currency, currency, previous_day, decimals, block.instrument)

    payout, ratio, withheld = 0.0, 1.0, 0.0
    for action in actions:
        if action.rule.effect is Effect.EXIT:
            raise CalculationError(f"{span.definition.id} cannot go on after {action}")
        unit_price, paid_in = _unit_price(span, action, previous_day)
        terms = Terms(action, price, unit_price, rate_from(paid_in))
        change, gross = action.rule.formula(terms), terms.paid if action.rule.pays_out else 0.0
        is_taxed = block.dividends == "net" and action.rule.is_dividend
        tax = span.market.withholding_rate(action.instrument, action.ex_date) if is_taxed else 0.0
        payout, withheld = payout + ratio * gross * (1 - tax), withheld + ratio * gross * tax
        price, ratio = change.ex_price, ratio * change.neutral_ratio
    return price, payout, ratio, withheld


def _unit_price(span: Span, action: Action, previous_day: date) -> tuple[float, str]:
    """Return the price in the action's terms, and its currency. Shares in another company count as cash."""
    if action.rule.is_priced_by_other:
        close = span.market.prices.latest(action.other, previous_day)
        other = span.market.instruments([action.other]).get(action.other)
        if close is None or other is None:
            raise MissingDataError(f"No close and currency for {action.other} by {previous_day}, for {action}")
        return close.value, other.currency
    if action.rule.effect is Effect.SPIN_OFF and isnan(action.amount):
        raise MissingDataError(f"A total return needs the price of {action.other} as the amount of {action}")
    return action.amount, action.currency
