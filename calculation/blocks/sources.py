"""A loaded series or another index, as the underlying of a block."""

from datetime import date

import numpy as np

from calculation.arrays import Floats
from calculation.attribution import Attribution
from calculation.blocks.day import BlockDay
from calculation.blocks.rule_change import HandOver, RuleChange
from calculation.definition.references import Reference
from calculation.details import Composition
from calculation.errors import CalculationError, MissingDataError
from calculation.formula import Holdings, PricedBy
from calculation.market.data import MarketData
from calculation.market.fx import exchange_rates, missing_fx
from calculation.market.quotes import Quote, Quotes
from calculation.rounding import round_array
from calculation.span import Carried, CarriedKind, Output, Span, carried_values


def quotes_of(source: Reference, market: MarketData) -> Quotes:
    return market.prices if source.series else market.index_levels


def calculate(source: Reference, span: Span) -> Output:
    name, currency = source.name, source.currency or span.definition.currency
    known = span.market.instruments([name]).get(name) if source.series else None
    if known and known.currency != currency:
        raise CalculationError(
            f"{name} is quoted in {known.currency}, but {span.definition.id} reads it as {currency}; "
            f'to convert it, add currency = "{known.currency}" where the definition names it'
        )
    opening = Quote(date.fromisoformat(span.state["dated"]), span.state["close"]) if span.state else None
    closes, dated = quotes_of(source, span.market).carried_to(name, span.days, opening)
    if np.isnan(closes[0]):
        raise MissingDataError(f"No {'close' if source.series else 'level'} for {name} on or before {span.first}")
    closes = round_array(closes, span.definition.rounding.prices)
    state = {"close": float(closes[-1]), "dated": str(dated[-1])}
    carried = carried_values(f"{name} close", span.days, span.days, dated, CarriedKind.CLOSE)
    if currency == span.definition.currency:
        return Output(closes, {}, state, carried)
    rates, carried_rates = into_index_currency(span, name, currency)
    return Output(
        closes * rates, {"quoted_close": closes, "fx": rates}, state | {"fx": rates[-1]}, carried + carried_rates
    )


def holdings_of(source: Reference, day: BlockDay) -> Holdings:
    """Return a series or an index as a holding of one unit."""
    price, fx = day.state_after["close"], day.term("fx", 1.0)
    held = Composition(np.array([source.name], dtype=object), np.array([price]), np.array([fx]), np.ones(1))
    return Holdings(source.key, held, [source.currency or day.definition.currency], [priced_by(source)])


def priced_by(source: Reference) -> PricedBy:
    return "index" if source.index else "market"


def attribution(source: Reference, day: BlockDay) -> Attribution:
    price = day.state_after["close"] / day.state_before["close"]
    return Attribution.of_one(source.name, price=price - 1, fx=day.level / day.level_before - price)


def handed_over(change: RuleChange) -> HandOver:
    is_the_same = change.name in change.closing.blocks and not change.rounds_quotes_differently
    return change.continued() if is_the_same else change.restarted()


def into_index_currency(span: Span, instrument: str, currency: str) -> tuple[Floats, Carried]:
    """Return each day's FX rate into the index's currency. On the opening day it is the rate in the state."""
    target = span.definition.currency
    rates, dated = exchange_rates(span.market.fx, currency, target, span.days, span.definition.rounding.fx)
    if span.state and "fx" in span.state:
        rates[span.days == span.days[0]] = span.state["fx"]
    if np.isnan(rates).any():
        raise missing_fx(currency, target, span.first, instrument)
    return rates, carried_values(f"{currency}/{target} fixing", span.days, span.days, dated, CarriedKind.FIXING)
