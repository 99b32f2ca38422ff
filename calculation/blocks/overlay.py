"""What the blocks that follow one underlying have in common."""

from abc import abstractmethod

from calculation.arrays import Floats, compound, growth
from calculation.attribution import Attribution, attribution_of
from calculation.blocks.base import Block
from calculation.blocks.day import BlockDay
from calculation.blocks.rule_change import HandOver, RuleChange
from calculation.definition.references import Reference, Underlying
from calculation.formula import Step
from calculation.market.data import MarketData
from calculation.span import Output, Span
from calculation.state import BlockState


class Overlay(Block):
    """A block that follows one underlying."""

    underlying: Underlying

    def inputs(self) -> list[Reference]:
        return [self.underlying]

    def market_names(self) -> list[tuple[str, str]]:
        return []

    def followed(self) -> Reference:
        return self.underlying

    def one_day_formula(self, day: BlockDay, market: MarketData) -> Step | None:
        return self.step(day) if day.opening else Step(day.name, day.level)

    @abstractmethod
    def step(self, day: BlockDay) -> Step | None:
        """Return the one-day formula of a day after the start date."""

    def underlying_attribution(self, day: BlockDay) -> Attribution:
        return attribution_of(day.of(self.underlying.key))


class Deduction(Overlay):
    """An overlay that takes something off its underlying's return, and whose state is nothing but its level."""

    def rescaled(self, state: BlockState, factor: float) -> BlockState:
        return state

    def handed_over(self, change: RuleChange) -> HandOver:
        return change.continued_from_its_level()

    def subtracting(self, span: Span, term: str, deduction: Floats) -> Output:
        """Subtract a fraction from each day's return. Such deductions stack by plain addition."""
        factors = growth(span.levels_of(self.underlying))
        levels = compound(span.opening_level, factors - deduction)
        return Output(levels, {"underlying_return": factors - 1, term: deduction})

    def step_subtracting(self, day: BlockDay, term: str) -> Step:
        return Step(day.name, -day.level_before * day.term(term), (day.multiplier(self.underlying, 1),))
