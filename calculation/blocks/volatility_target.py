from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from calculation.arrays import compound, growth
from calculation.attribution import Attribution
from calculation.blocks.day import BlockDay
from calculation.blocks.overlay import Overlay
from calculation.blocks.rule_change import HandOver, RuleChange
from calculation.calendars import Calendar
from calculation.definition.fields import Percent, Positive
from calculation.definition.references import Reference, Underlying
from calculation.formula import Step
from calculation.span import Output, Span
from calculation.state import BlockState
from calculation.volatility.estimators import Estimate, Ewma, MovingWindow, TwoSteps


class VolatilityTarget(Overlay):
    """An exposure to the underlying that aims at a constant volatility.

    The estimator gives a target exposure for every day. The exposure held from a day's close is the capped target of
    `lag` days before.
    """

    type: Literal["volatility_target"]
    target_percent: Annotated[Percent, Field(gt=0)]
    max_exposure: Positive = Field(description="the cap on the exposure, above 0: 1.5 is 150%")
    lag: int = Field(ge=0, le=20, description="calculation days from a volatility to the exposure it sets, 0 to 20")
    return_type: Literal["excess", "total", "price"]
    cash: Underlying | None = None
    days_a_year: Positive = 252
    volatility: Ewma | MovingWindow | TwoSteps = Field(
        discriminator="method", description='a table whose method is "ewma", "window" or "two_step"'
    )

    @model_validator(mode="after")
    def _has_cash_if_needed(self) -> Self:
        needed = self.return_type != "price" or self.volatility.reads_cash()
        if needed != (self.cash is not None):
            raise ValueError(
                'expected cash if, and only if, return_type is "excess" or "total" or method is "two_step"'
            )
        return self

    def inputs(self) -> list[Reference]:
        return [self.underlying, *([self.cash] if self.cash else [])]

    def reports_turnover(self) -> bool:
        return True

    def turnover_follows_prices(self, day: BlockDay) -> bool:
        return self.lag == 0

    def look_back(self) -> int:
        return self.lag + self.volatility.look_back()

    def first_input_day(self, calendar: Calendar, start: date) -> date:
        return self.volatility.first_input_day(calendar, calendar.shift(start, -self.lag))

    def fixed_dates(self) -> list[date]:
        return [*super().fixed_dates(), *self.volatility.fixed_dates()]

    def calculate(self, span: Span) -> Output:
        earlier_days = span.days_looked_back(self)
        risky = growth(span.levels_of(self.underlying, earlier_days))
        cash = growth(span.levels_of(self.cash, earlier_days)) if self.cash else np.ones(len(risky))

        estimate = Estimate(self.target_percent / 100, self.days_a_year, span.state)
        targets = self.volatility.targets(estimate, risky, cash)
        if span.state:
            targets = np.concatenate((span.state["lagged_targets"], targets[1:]))
        targets = np.minimum(targets[-(len(span.days) + self.lag) :], self.max_exposure)
        exposure = targets[: len(span.days)]

        held = exposure[:-1]
        underlying_return, cash_return = risky[earlier_days:] - 1, cash[earlier_days:] - 1
        terms = estimate.terms | {
            "exposure": exposure,
            "previous_exposure": held,
            "turnover": np.abs(np.diff(exposure)),
            "underlying_return": underlying_return,
        }
        if self.cash:
            terms["cash_return"] = cash_return
        return Output(
            compound(span.opening_level, 1 + held * underlying_return + self._cash_weight(held) * cash_return),
            terms,
            estimate.closing | {"lagged_targets": targets[-(self.lag + 1) :].tolist()},
        )

    def step(self, day: BlockDay) -> Step:
        held = day.term("previous_exposure")
        cash = self._cash_weight(held)
        in_cash = (day.multiplier(self.cash, cash),) if self.cash else ()
        return Step(day.name, day.level_before * (1 - held - cash), (day.multiplier(self.underlying, held), *in_cash))

    def attribution(self, day: BlockDay) -> Attribution:
        held = day.term("previous_exposure")
        financing = self._cash_weight(held) * day.term("cash_return", 0.0)
        return self.underlying_attribution(day).overlaid(exposure=held, financing=financing)

    def rescaled(self, state: BlockState, factor: float) -> BlockState:
        return state

    def handed_over(self, change: RuleChange) -> HandOver:
        return change.continued_if_unchanged()

    def _cash_weight(self, exposure: Any) -> Any:
        """Return the weight of cash beside one exposure, or beside an array of them."""
        return {"excess": -exposure, "total": 1 - exposure, "price": 0 * exposure}[self.return_type]

    @classmethod
    def examples(cls) -> list[str]:
        block = """
            [blocks.target]
            type = "volatility_target"
            underlying = { series = "A" }
            target_percent = 15
            max_exposure = 1.5
        """
        cash = 'cash = { block = "cash" }\n[blocks.cash]\ntype = "cash"\nrate = "R"\nday_count = "act/360"'
        ewma, step = 'method = "ewma", decay = [0.8, 0.95], opening_window = 10', "{ decay = 0.9, opening_window = 8 }"
        two_steps = f'method = "two_step", step1 = {step}, step2 = {step}'
        return [
            block + 'return_type = "price"\nlag = 0\nvolatility = { method = "window", days = [5, 12] }',
            block + f'return_type = "total"\nlag = 2\nvolatility = {{ {ewma} }}\n{cash}',
            block + f'return_type = "excess"\nlag = 1\nvolatility = {{ {two_steps} }}\n{cash}',
        ]
