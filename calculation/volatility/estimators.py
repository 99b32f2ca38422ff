"""The ways to estimate a volatility. Each gives, for every day, the exposure that would meet a target."""

from abc import abstractmethod
from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from calculation.arrays import Floats, compound, log
from calculation.calendars import Calendar
from calculation.definition.fields import ONE_OR_MORE, Day, Table
from calculation.errors import DefinitionError
from calculation.state import BlockState
from calculation.volatility import variance

Decay = Annotated[float, Field(gt=0, lt=1, description="a decay factor between 0 and 1")]
Window = Annotated[int, Field(ge=2, le=2520, description="a number of daily returns, 2 to 2520")]


@dataclass
class Estimate:
    """Collects terms and state. Each array ends on the last day, and begins where its variance or the span opens."""

    target: float
    days_a_year: float
    opening: BlockState | None
    terms: dict[str, Floats] = field(default_factory=dict)
    closing: BlockState = field(default_factory=dict)

    def ewma(self, name: str, products: Floats, decay: float, window: int) -> Floats:
        """Return a decaying variance or covariance, and record it as a term and in the state under `name`."""
        if self.opening:
            opening = self.opening[name]
        else:
            opening = variance.opening_variance(products[:window], decay, self.days_a_year)
            products = products[window:]
        self.terms[name] = variance.ewma(opening, products, decay, self.days_a_year)
        self.closing[name] = float(self.terms[name][-1])
        return self.terms[name]

    def exposures_for(self, variances: list[Floats]) -> Floats:
        """Return the exposures that meet the target under the highest of these variances."""
        self.terms["volatility"] = np.sqrt(np.max(variances, axis=0))
        return self.target / self.terms["volatility"]


class Estimator(Table):
    @abstractmethod
    def targets(self, estimate: Estimate, risky: Floats, cash: Floats) -> Floats:
        """Return each day's target exposure, from the daily growth factors of the underlying and of cash."""

    @abstractmethod
    def look_back(self) -> int:
        """Return the number of daily returns that the first target needs."""

    def first_input_day(self, calendar: Calendar, needed: date) -> date:
        """Return the first day of the underlying that a target on the day `needed` depends on."""
        return calendar.shift(needed, -self.look_back())

    def fixed_dates(self) -> list[date]:
        return []

    def reads_cash(self) -> bool:
        return False


class MovingWindow(Estimator):
    method: Literal["window"]
    days: Annotated[list[Window], ONE_OR_MORE, Field(min_length=1, description="one or more numbers of daily returns")]
    subtract_mean: bool = False

    def look_back(self) -> int:
        return max(self.days)

    def targets(self, estimate: Estimate, risky: Floats, cash: Floats) -> Floats:
        returns, longest = log(risky), max(self.days)
        if estimate.opening:
            returns = np.concatenate((estimate.opening["returns"], returns))
        estimate.closing["returns"] = returns[-longest:].tolist()
        variances = {
            f"variance {days} days": variance.windowed(
                returns[longest - days :], days, self.subtract_mean, estimate.days_a_year
            )
            for days in self.days
        }
        estimate.terms |= variances
        return estimate.exposures_for(list(variances.values()))


class Ewma(Estimator):
    method: Literal["ewma"]
    decay: Annotated[list[Decay], ONE_OR_MORE, Field(min_length=1, description="one or more factors between 0 and 1")]
    opening_window: Window
    variance_start_date: Day | None = None

    def look_back(self) -> int:
        return self.opening_window

    def first_input_day(self, calendar: Calendar, needed: date) -> date:
        return _window_start(self, calendar, needed)

    def fixed_dates(self) -> list[date]:
        return [self.variance_start_date] if self.variance_start_date else []

    def targets(self, estimate: Estimate, risky: Floats, cash: Floats) -> Floats:
        returns = log(risky)
        squares = returns * returns
        return estimate.exposures_for(
            [estimate.ewma(f"variance {decay}", squares, decay, self.opening_window) for decay in self.decay]
        )


class Step(Table):
    """One of the two stages of the method `two_step`."""

    decay: Decay
    opening_window: Window
    variance_start_date: Day | None = None

    def weights(self, name: str, estimate: Estimate, risky: Floats, cash: Floats) -> tuple[Floats, Floats]:
        """Return the weights of the risky asset and of cash in a mix that is levered to the target."""
        risky_variance = estimate.ewma(f"{name}_variance", risky * risky, self.decay, self.opening_window)
        cash_variance = estimate.ewma(f"{name}_cash_variance", cash * cash, self.decay, self.opening_window)
        covariance = estimate.ewma(f"{name}_covariance", risky * cash, self.decay, self.opening_window)
        weight = np.minimum(estimate.target / np.sqrt(risky_variance), 1)
        rest = 1 - weight
        mixed = weight * weight * risky_variance + rest * rest * cash_variance + 2 * weight * rest * covariance
        leverage = estimate.target / np.sqrt(mixed)
        estimate.terms |= {
            f"{name}_reference_weight": weight,
            f"{name}_portfolio_variance": mixed,
            f"{name}_leveraged_weight": weight * leverage,
            f"{name}_leveraged_cash_weight": rest * leverage,
        }
        return weight * leverage, rest * leverage


class TwoSteps(Estimator):
    method: Literal["two_step"]
    step1: Step
    step2: Step

    def look_back(self) -> int:
        return self.step1.opening_window + self.step2.opening_window

    def first_input_day(self, calendar: Calendar, needed: date) -> date:
        """Step 2 opens as soon as step 1 has given it a full window."""
        expected = _window_start(self.step2, calendar, needed)
        first = _window_start(self.step1, calendar, expected)
        if self.step1.variance_start_date not in (None, expected):
            raise DefinitionError(
                f"step1.variance_start_date: {self.step1.variance_start_date} is not allowed; expected {expected}, "
                "one opening window before step 2's"
            )
        return first

    def fixed_dates(self) -> list[date]:
        return [step.variance_start_date for step in (self.step1, self.step2) if step.variance_start_date]

    def reads_cash(self) -> bool:
        return True

    def targets(self, estimate: Estimate, risky: Floats, cash: Floats) -> Floats:
        cash_returns = log(cash)
        weight, cash_weight = self.step1.weights("step1", estimate, log(risky), cash_returns)
        skipped = len(risky) - (len(weight) - 1)
        first_stage = 1 + weight[:-1] * (risky[skipped:] - 1) + cash_weight[:-1] * (cash[skipped:] - 1)
        values = compound(estimate.opening["first_stage"] if estimate.opening else 100.0, first_stage)
        estimate.terms["first_stage_value"], estimate.closing["first_stage"] = values, float(values[-1])
        second_weight, _ = self.step2.weights("step2", estimate, log(first_stage), cash_returns[skipped:])
        return weight[-len(second_weight) :] * second_weight


def _window_start(step: Ewma | Step, calendar: Calendar, needed: date) -> date:
    begins = step.variance_start_date or needed
    if begins > needed or not calendar.is_open(begins):
        raise DefinitionError(
            f"variance_start_date: {begins} is not allowed; expected a calculation day on or before {needed}"
        )
    return calendar.shift(begins, -step.opening_window)
