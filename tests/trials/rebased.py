"""A block that the product does not have. A test adds it to a copy of the package, as a contributor would."""

from typing import Literal

from calculation.blocks.overlay import Overlay
from calculation.span import Output


class Rebased(Overlay):
    """Takes part in a share of its underlying's return since its start. Its state keeps a base level."""

    type: Literal["rebased"]
    participation: float

    def calculate(self, span):
        underlying = span.levels_of(self.underlying)
        state = span.state or {"base_level": span.opening_level, "base": float(underlying[0])}
        levels = state["base_level"] * (1 + self.participation * (underlying / state["base"] - 1))
        return Output(levels, state={"base_level": state["base_level"], "base": state["base"]})

    def step(self, day):
        return None

    def attribution(self, day):
        state, before = day.state_before, day.of(self.underlying.key).level_before
        exposure = self.participation * state["base_level"] * before / state["base"] / day.level_before
        return self.underlying_attribution(day).overlaid(exposure=exposure)

    def rescaled(self, state, factor):
        return state | {"base_level": state["base_level"] * factor}

    def handed_over(self, change):
        own = change.continued_if_unchanged()
        then, now = change.input_levels(self.underlying, own)
        return own._replace(state=own.state | {"base": own.state["base"] * now / then})

    @classmethod
    def examples(cls):
        block = """
            [blocks.stock]
            type = "total_return"
            instrument = "A"
            reinvest = "close"
            [blocks.note]
            type = "rebased"
            underlying = { block = "stock" }
        """
        return [block + "participation = 0.5", block + "participation = 0.8"]
