import numpy as np

from calculation.arrays import Flags, Positions, as_days, compound
from calculation.definition.blocks import Basket
from calculation.schedules import rebalances
from calculation.span import Output, Span


def calculate(block: Basket, span: Span) -> Output:
    """Each level is the level at the last reweighting, times the weighted growth of the components since."""
    levels = np.array([span.levels_of(component) for component in block.components])
    weights = np.array([[component.weight] for component in block.components])
    reweighted = _reweighted_after(block, span)
    period: Positions = np.cumsum(reweighted) - reweighted

    opening_bases = np.array(span.state["bases"]) if span.state else levels[:, 0]
    bases = np.column_stack((opening_bases, levels[:, 1:][:, reweighted]))
    parts = weights * (levels[:, 1:] / bases[:, period])
    since_base = np.add.accumulate(parts, axis=0)[-1]
    base_levels = compound(span.state["base_level"] if span.state else span.opening_level, since_base[reweighted])

    drifted = parts / since_base
    terms = {f"closing_weight {part.name}": drifted[row] for row, part in enumerate(block.components)}
    terms["turnover"] = np.where(reweighted, np.add.accumulate(np.abs(drifted - weights), axis=0)[-1], 0.0)
    return Output(
        np.concatenate(([span.opening_level], base_levels[period] * since_base)),
        terms,
        {"bases": bases[:, -1].tolist(), "base_level": float(base_levels[-1])},
    )


def _reweighted_after(block: Basket, span: Span) -> Flags:
    if block.schedule is None:
        return np.ones(len(span.days) - 1, dtype=bool)
    planned = rebalances(block.schedule, span.market, span.calendar, span.first, span.last)
    return np.isin(span.days[1:], as_days([rebalance.rebalance_day for rebalance in planned]))
