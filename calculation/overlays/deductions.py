"""Blocks that follow one underlying, less something. Subtracted deductions stack by plain addition."""

import numpy as np

from calculation.arrays import Floats, compound, growth
from calculation.definition.blocks import Decrement, ExcessReturn, Fee, Overlay, TransactionCost
from calculation.span import Output, Span


def excess_return(block: ExcessReturn, span: Span) -> Output:
    return _subtracting(block, span, "cash_return", growth(span.levels_of(block.cash)) - 1)


def fee(block: Fee, span: Span) -> Output:
    return _subtracting(block, span, "fee", block.percent / 100 * block.day_count.fractions(span.days))


def transaction_cost(block: TransactionCost, span: Span) -> Output:
    turnover = span.outputs[block.turnover_of].terms["turnover"]
    turnover = turnover[len(turnover) - (len(span.days) - 1) :]
    return _subtracting(block, span, "cost", block.percent / 100 * turnover)


def decrement(block: Decrement, span: Span) -> Output:
    accrued = block.amount * block.day_count.fractions(span.days)
    if block.form == "subtracted_percent":
        return _subtracting(block, span, "decrement", accrued / 100)
    factors = growth(span.levels_of(block.underlying))
    if block.form == "multiplied_percent":
        levels = compound(span.opening_level, factors * (1 - accrued / 100))
        return Output(levels, {"underlying_return": factors - 1, "decrement": accrued / 100})
    stepped = [span.opening_level]
    for factor, points in zip(factors.tolist(), accrued.tolist(), strict=True):
        stepped.append(stepped[-1] * factor - points)
    return Output(np.array(stepped), {"underlying_return": factors - 1, "decrement_points": accrued})


def _subtracting(block: Overlay, span: Span, term: str, deduction: Floats) -> Output:
    factors = growth(span.levels_of(block.underlying))
    levels = compound(span.opening_level, factors - deduction)
    return Output(levels, {"underlying_return": factors - 1, term: deduction})
