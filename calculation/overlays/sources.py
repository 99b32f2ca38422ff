"""A loaded series or another index, as the underlying of a block."""

from datetime import date

import numpy as np

from calculation.arrays import Floats
from calculation.definition.blocks import Reference
from calculation.errors import CalculationError, MissingDataError
from calculation.market.data import MarketData
from calculation.market.fx import exchange_rates, missing_fx
from calculation.market.quotes import Quote, Quotes
from calculation.rounding import round_array
from calculation.span import Carried, Output, Span, carried_values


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
    carried = carried_values(f"{name} close", span.days, span.days, dated)
    if currency == span.definition.currency:
        return Output(closes, {}, state, carried)
    rates, carried_rates = into_index_currency(span, name, currency)
    return Output(
        closes * rates, {"quoted_close": closes, "fx": rates}, state | {"fx": rates[-1]}, carried + carried_rates
    )


def into_index_currency(span: Span, instrument: str, currency: str) -> tuple[Floats, Carried]:
    """Each day's FX rate. The first is the one that the state was valued at, if it holds one."""
    target = span.definition.currency
    rates, dated = exchange_rates(span.market.fx, currency, target, span.days, span.definition.rounding.fx)
    if span.state and "fx" in span.state:
        rates[0] = span.state["fx"]
    if np.isnan(rates).any():
        raise missing_fx(currency, target, span.first, instrument)
    return rates, carried_values(f"{currency}/{target} fixing", span.days, span.days, dated)
