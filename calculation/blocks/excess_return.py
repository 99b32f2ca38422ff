from typing import Literal

from calculation.arrays import growth
from calculation.attribution import Attribution
from calculation.blocks.day import BlockDay
from calculation.blocks.overlay import Deduction
from calculation.definition.references import Reference, Underlying
from calculation.formula import Step
from calculation.span import Output, Span


class ExcessReturn(Deduction):
    """The underlying, less the return of cash."""

    type: Literal["excess_return"]
    cash: Underlying

    def inputs(self) -> list[Reference]:
        return [self.underlying, self.cash]

    def calculate(self, span: Span) -> Output:
        return self.subtracting(span, "cash_return", growth(span.levels_of(self.cash)) - 1)

    def step(self, day: BlockDay) -> Step:
        return Step(day.name, day.level_before, (day.multiplier(self.underlying, 1), day.multiplier(self.cash, -1)))

    def attribution(self, day: BlockDay) -> Attribution:
        return self.underlying_attribution(day).overlaid(financing=-day.term("cash_return"))

    @classmethod
    def examples(cls) -> list[str]:
        block = '[blocks.excess]\ntype = "excess_return"\nunderlying = { series = "A" }\n'
        return [
            block + 'cash = { block = "cash" }\n[blocks.cash]\ntype = "cash"\nrate = "R"\nday_count = "act/360"',
            block + 'cash = { series = "D" }',
        ]
