"""An exposure to the underlying that aims at a constant volatility.

Each method gives a target exposure for every day. The exposure held from a day's close is the capped target of
`lag` days before.
"""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from calculation.arrays import Floats, compound, growth, log
from calculation.calendars import Calendar
from calculation.definition.blocks import Ewma, MovingWindow, Step, TwoSteps, VolatilityTarget
from calculation.errors import DefinitionError
from calculation.overlays import variance
from calculation.span import Output, Span
from calculation.state import BlockState


def calculate(block: VolatilityTarget, span: Span) -> Output:
    earlier_days = 0
    if span.state is None:
        earlier_days = len(span.calendar.between(first_input_day(block, span.calendar, span.first), span.first)) - 1
    risky = growth(span.levels_of(block.underlying, earlier_days))
    cash = growth(span.levels_of(block.cash, earlier_days)) if block.cash else np.ones(len(risky))

    estimate = _Estimate(block, span.state)
    targets = estimate.targets(risky, cash)
    if span.state:
        targets = np.concatenate((span.state["lagged_targets"], targets[1:]))
    targets = np.minimum(targets[-(len(span.days) + block.lag) :], block.max_exposure)
    exposure = targets[: len(span.days)]

    held = exposure[:-1]
    underlying_return, cash_return = risky[earlier_days:] - 1, cash[earlier_days:] - 1
    cash_weight = {"excess": -held, "total": 1 - held, "price": 0 * held}[block.return_type]
    terms = estimate.terms | {
        "exposure": exposure,
        "previous_exposure": held,
        "turnover": np.abs(np.diff(exposure)),
        "underlying_return": underlying_return,
    }
    if block.cash:
        terms["cash_return"] = cash_return
    return Output(
        compound(span.opening_level, 1 + held * underlying_return + cash_weight * cash_return),
        terms,
        estimate.closing | {"lagged_targets": targets[-(block.lag + 1) :].tolist()},
    )


def first_input_day(block: VolatilityTarget, calendar: Calendar, start: date) -> date:
    """The first level of the underlying that is needed to have an exposure on `start`."""
    needed = calendar.shift(start, -block.lag)
    method = block.volatility
    if isinstance(method, MovingWindow):
        return calendar.shift(needed, -max(method.days))
    steps: list[Ewma | Step] = [method] if isinstance(method, Ewma) else [method.step2, method.step1]
    for step in steps:
        begins = step.variance_start_date or needed
        if begins > needed or not calendar.is_open(begins):
            raise DefinitionError(
                f"variance_start_date: {begins} is not allowed; expected a calculation day on or before {needed}"
            )
        needed = calendar.shift(begins, -step.opening_window)
    if isinstance(method, TwoSteps):
        _require_adjoining(method, calendar, calendar.shift(start, -block.lag))
    return needed


def _require_adjoining(method: TwoSteps, calendar: Calendar, needed: date) -> None:
    """Step 2 opens as soon as step 1 has given it a full window."""
    step2_start = method.step2.variance_start_date or needed
    expected = calendar.shift(step2_start, -method.step2.opening_window)
    if method.step1.variance_start_date not in (None, expected):
        raise DefinitionError(
            f"step1.variance_start_date: {method.step1.variance_start_date} is not allowed; expected {expected}, "
            "one opening window before step 2's"
        )


@dataclass
class _Estimate:
    """Every array ends on the last day. It begins where its variance opens, or on the day of the opening state."""

    block: VolatilityTarget
    opening: BlockState | None
    terms: dict[str, Floats] = field(default_factory=dict)
    closing: BlockState = field(default_factory=dict)

    @property
    def target(self) -> float:
        return self.block.target_percent / 100

    def targets(self, risky: Floats, cash: Floats) -> Floats:
        method = self.block.volatility
        if isinstance(method, TwoSteps):
            return self._two_steps(method, risky, cash)
        returns = log(risky)
        if isinstance(method, Ewma):
            squares = returns * returns
            variances = [self._ewma(f"variance {d}", squares, d, method.opening_window) for d in method.decay]
        else:
            variances = self._windows(method, returns)
        self.terms["volatility"] = np.sqrt(np.max(variances, axis=0))
        return self.target / self.terms["volatility"]

    def _windows(self, method: MovingWindow, returns: Floats) -> list[Floats]:
        longest = max(method.days)
        if self.opening:
            returns = np.concatenate((self.opening["returns"], returns))
        self.closing["returns"] = returns[-longest:].tolist()
        for days in method.days:
            self.terms[f"variance {days} days"] = variance.windowed(
                returns[longest - days :], days, method.subtract_mean, self.block.days_a_year
            )
        return [self.terms[f"variance {days} days"] for days in method.days]

    def _two_steps(self, method: TwoSteps, risky: Floats, cash: Floats) -> Floats:
        cash_returns = log(cash)
        weight, cash_weight = self._step("step1", method.step1, log(risky), cash_returns)
        skipped = len(risky) - (len(weight) - 1)
        first_stage = 1 + weight[:-1] * (risky[skipped:] - 1) + cash_weight[:-1] * (cash[skipped:] - 1)
        self.terms["first_stage_value"] = compound(self.opening["first_stage"] if self.opening else 100.0, first_stage)
        self.closing["first_stage"] = float(self.terms["first_stage_value"][-1])
        second_weight, _ = self._step("step2", method.step2, log(first_stage), cash_returns[skipped:])
        return weight[-len(second_weight) :] * second_weight

    def _step(self, name: str, step: Step, risky: Floats, cash: Floats) -> tuple[Floats, Floats]:
        """The weights of the risky asset and of cash in a mix that is levered to the target."""
        risky_variance = self._ewma(f"{name}_variance", risky * risky, step.decay, step.opening_window)
        cash_variance = self._ewma(f"{name}_cash_variance", cash * cash, step.decay, step.opening_window)
        covariance = self._ewma(f"{name}_covariance", risky * cash, step.decay, step.opening_window)
        weight = np.minimum(self.target / np.sqrt(risky_variance), 1)
        rest = 1 - weight
        mixed = weight * weight * risky_variance + rest * rest * cash_variance + 2 * weight * rest * covariance
        leverage = self.target / np.sqrt(mixed)
        self.terms |= {
            f"{name}_reference_weight": weight,
            f"{name}_portfolio_variance": mixed,
            f"{name}_leveraged_weight": weight * leverage,
            f"{name}_leveraged_cash_weight": rest * leverage,
        }
        return weight * leverage, rest * leverage

    def _ewma(self, name: str, products: Floats, decay: float, window: int) -> Floats:
        if self.opening:
            opening = self.opening[name]
        else:
            opening = variance.opening_variance(products[:window], decay, self.block.days_a_year)
            products = products[window:]
        self.terms[name] = variance.ewma(opening, products, decay, self.block.days_a_year)
        self.closing[name] = float(self.terms[name][-1])
        return self.terms[name]
