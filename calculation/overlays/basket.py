import numpy as np

from calculation.arrays import Flags, Floats, Positions, as_days, compound
from calculation.definition.blocks import Basket
from calculation.details import BasketDay, Composition, ReturnParts
from calculation.schedules import Timetable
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
        basket=_last_day(block, span, (weights * base_levels / bases)[:, period[-1] if len(period) else 0], levels),
    )


def _last_day(block: Basket, span: Span, shares: Floats, levels: Floats) -> BasketDay:
    """The components as stocks, held in the numbers that the last reweighting gave."""
    names = np.array([component.name for component in block.components], dtype=object)
    outputs = [span.outputs[component.key] for component in block.components]

    def on(day: int) -> Composition:
        fx = np.array([output.terms["fx"][day] if "quoted_close" in output.terms else 1.0 for output in outputs])
        return Composition(names, levels[:, day] / fx, fx, shares)

    if len(span.days) == 1:
        return BasketDay(on(-1))
    opening, closing, nothing = on(-2), on(-1), np.zeros(len(names))
    scaled = shares / opening.level
    price, fx = (closing.prices - opening.prices) * opening.fx, closing.prices * (closing.fx - opening.fx)
    parts = ReturnParts(names, scaled * levels[:, -2], scaled * price, scaled * fx, nothing, nothing)
    return BasketDay(closing, opening, parts)


def _reweighted_after(block: Basket, span: Span) -> Flags:
    if block.schedule is None:
        return np.ones(len(span.days) - 1, dtype=bool)
    planned = Timetable(block.schedule, span.market, span.calendar).rebalancing(span.first, span.last)
    return np.isin(span.days[1:], as_days([rebalance.rebalance_day for rebalance in planned]))
