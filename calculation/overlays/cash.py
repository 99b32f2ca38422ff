import numpy as np

from calculation.arrays import compound
from calculation.definition.blocks import Cash
from calculation.errors import MissingDataError
from calculation.span import Output, Span, carried_values


def calculate(block: Cash, span: Span) -> Output:
    """Each day earns the last fixing on or before the previous calculation day."""
    previous_days = span.days[:-1]
    percent, dated = np.empty(0), previous_days
    if len(previous_days):
        percent, dated = span.market.rates.carried_to(block.rate, previous_days)
        if np.isnan(percent[0]):
            raise MissingDataError(f"No rate for {block.rate} on or before {span.first}")
    fractions = block.day_count.fractions(span.days)
    accrual = (percent + block.spread_percent) / 100 * fractions
    return Output(
        compound(span.opening_level, 1 + accrual),
        {"rate_percent": percent, "day_count_fraction": fractions, "accrual": accrual},
        carried=carried_values(f"{block.rate} fixing", span.days[1:], previous_days, dated),
    )
