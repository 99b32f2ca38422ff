from typing import Literal

from calculation.attribution import Attribution
from calculation.blocks.day import BlockDay
from calculation.blocks.overlay import Deduction
from calculation.definition.fields import Convention, Percent
from calculation.formula import Step
from calculation.span import Output, Span


class Fee(Deduction):
    """The underlying, less a running fee in per cent a year."""

    type: Literal["fee"]
    percent: Percent
    day_count: Convention

    def calculate(self, span: Span) -> Output:
        return self.subtracting(span, "fee", self.percent / 100 * self.day_count.fractions(span.days))

    def step(self, day: BlockDay) -> Step:
        return self.step_subtracting(day, "fee")

    def attribution(self, day: BlockDay) -> Attribution:
        return self.underlying_attribution(day).overlaid(fee=-day.term("fee"))

    @classmethod
    def examples(cls) -> list[str]:
        block = '[blocks.net]\ntype = "fee"\n'
        return [
            block + 'underlying = { series = "A" }\npercent = 0.5\nday_count = "act/360"',
            block + 'underlying = { series = "B", currency = "USD" }\npercent = 2\nday_count = "act/365"',
        ]
