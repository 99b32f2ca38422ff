from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from calculation.arrays import compound, growth
from calculation.attribution import Attribution
from calculation.blocks.day import BlockDay
from calculation.blocks.overlay import Deduction
from calculation.definition.fields import Convention
from calculation.formula import Step
from calculation.span import Output, Span

if TYPE_CHECKING:
    from calculation.definition.schema import Rounding


class Decrement(Deduction):
    """The underlying, less a fixed number of points or per cent a year."""

    type: Literal["decrement"]
    form: Literal["points", "subtracted_percent", "multiplied_percent"]
    amount: float = Field(ge=0, description="index points a year, or per cent a year; 0 or more")
    day_count: Convention

    def level_dependence(self, rounding: "Rounding") -> str | None:
        return "points depend on the level" if self.form == "points" else None

    def calculate(self, span: Span) -> Output:
        accrued = self.amount * self.day_count.fractions(span.days)
        if self.form == "subtracted_percent":
            return self.subtracting(span, "decrement", accrued / 100)
        factors = growth(span.levels_of(self.underlying))
        if self.form == "multiplied_percent":
            levels = compound(span.opening_level, factors * (1 - accrued / 100))
            return Output(levels, {"underlying_return": factors - 1, "decrement": accrued / 100})
        stepped = [span.opening_level]
        for factor, points in zip(factors.tolist(), accrued.tolist(), strict=True):
            stepped.append(stepped[-1] * factor - points)
        return Output(np.array(stepped), {"underlying_return": factors - 1, "decrement_points": accrued})

    def step(self, day: BlockDay) -> Step:
        if self.form == "points":
            return Step(day.name, -day.term("decrement_points"), (day.multiplier(self.underlying, 1),))
        if self.form == "multiplied_percent":
            return Step(day.name, 0.0, (day.multiplier(self.underlying, 1 - day.term("decrement")),))
        return self.step_subtracting(day, "decrement")

    def attribution(self, day: BlockDay) -> Attribution:
        if self.form == "points":
            taken = day.term("decrement_points") / day.level_before
        elif self.form == "multiplied_percent":
            taken = day.term("decrement") * (1 + day.term("underlying_return"))
        else:
            taken = day.term("decrement")
        return self.underlying_attribution(day).overlaid(fee=-taken)

    @classmethod
    def examples(cls) -> list[str]:
        block = '[blocks.less]\ntype = "decrement"\nunderlying = { series = "A" }\nday_count = "act/365"\n'
        amounts = {"points": 50, "subtracted_percent": 3, "multiplied_percent": 8}
        return [f'{block}form = "{form}"\namount = {amount}' for form, amount in amounts.items()]
