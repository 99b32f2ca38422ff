from typing import Literal

import numpy as np

from calculation.arrays import compound
from calculation.attribution import Attribution
from calculation.blocks.base import Block
from calculation.blocks.day import BlockDay
from calculation.blocks.rule_change import HandOver, RuleChange
from calculation.definition.fields import Convention, InstrumentId
from calculation.definition.references import Reference
from calculation.errors import MissingDataError
from calculation.formula import Step
from calculation.market.data import MarketData
from calculation.span import CarriedKind, Output, Span, carried_values
from calculation.state import BlockState


class Cash(Block):
    """A deposit. Each day earns the last fixing on or before the previous calculation day."""

    type: Literal["cash"]
    rate: InstrumentId
    day_count: Convention
    spread_percent: float = 0.0

    def inputs(self) -> list[Reference]:
        return []

    def market_names(self) -> list[tuple[str, str]]:
        return [("rates", self.rate)]

    def calculate(self, span: Span) -> Output:
        previous_days = span.days[:-1]
        percent, dated = np.empty(0), previous_days
        if len(previous_days):
            percent, dated = span.market.rates.carried_to(self.rate, previous_days)
            if np.isnan(percent[0]):
                raise MissingDataError(f"No rate for {self.rate} on or before {span.first}")
        fractions = self.day_count.fractions(span.days)
        accrual = (percent + self.spread_percent) / 100 * fractions
        return Output(
            compound(span.opening_level, 1 + accrual),
            {"rate_percent": percent, "day_count_fraction": fractions, "accrual": accrual},
            carried=carried_values(f"{self.rate} fixing", span.days[1:], previous_days, dated, CarriedKind.FIXING),
        )

    def one_day_formula(self, day: BlockDay, market: MarketData) -> Step:
        return Step(day.name, day.level)

    def attribution(self, day: BlockDay) -> Attribution:
        return Attribution.of_one(self.rate, financing=day.term("accrual"))

    def rescaled(self, state: BlockState, factor: float) -> BlockState:
        return state

    def handed_over(self, change: RuleChange) -> HandOver:
        return change.continued_if_unchanged()

    @classmethod
    def examples(cls) -> list[str]:
        block = '[blocks.cash]\ntype = "cash"\nrate = "R"\n'
        return [block + 'day_count = "act/360"', block + 'day_count = "act/365"\nspread_percent = 0.85']
