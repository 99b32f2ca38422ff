from collections.abc import Iterator, Mapping
from typing import Literal

from pydantic import Field

from calculation.attribution import Attribution
from calculation.blocks.base import Block
from calculation.blocks.day import BlockDay
from calculation.blocks.overlay import Deduction
from calculation.definition.fields import Id, Percent
from calculation.definition.references import Reference
from calculation.formula import Step
from calculation.span import Output, Span


class TransactionCost(Deduction):
    """The underlying, less a cost in proportion to another block's trades."""

    type: Literal["transaction_cost"]
    percent: Percent
    turnover_of: Id = Field(description="the name of the block whose trades are charged")

    def inputs(self) -> list[Reference]:
        return [self.underlying, Reference(block=self.turnover_of)]

    def problems(self, blocks: Mapping[str, Block]) -> Iterator[tuple[str, str]]:
        if (traded := blocks.get(self.turnover_of)) and not traded.reports_turnover():
            yield "turnover_of", f"a {traded.type} block makes no trades; expected one that rebalances"

    def calculate(self, span: Span) -> Output:
        turnover = span.outputs[self.turnover_of].terms["turnover"]
        turnover = turnover[len(turnover) - (len(span.days) - 1) :]
        return self.subtracting(span, "cost", self.percent / 100 * turnover)

    def step(self, day: BlockDay) -> Step:
        return self.step_subtracting(day, "cost")

    def attribution(self, day: BlockDay) -> Attribution:
        return self.underlying_attribution(day).overlaid(fee=-day.term("cost"))

    def reads_turnover(self) -> bool:
        return True

    def formula_holds_at_any_price(self, day: BlockDay) -> bool:
        return not day.definition.blocks[self.turnover_of].turnover_follows_prices(day.of(self.turnover_of))

    @classmethod
    def examples(cls) -> list[str]:
        block = """
            [blocks.after_costs]
            type = "transaction_cost"
            underlying = { block = "traded" }
            turnover_of = "traded"
            percent = 0.2
            [blocks.traded]
        """
        basket = """
            type = "basket"
            reweight = "daily"
            components = [{ series = "A", weight = 0.5 }, { series = "D", weight = 0.5 }]
        """
        stocks = """
            type = "equity"
            formula = "standard"
            return_type = "gross"
            dividends = "payer"
            schedule = { day = "every friday" }
            selection = { candidates = ["A", "B", "C"] }
            weighting = { method = "equal" }
        """
        return [block + basket, block + stocks]
