"""The blocks that a definition composes."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from calculation.definition.fields import (
    ONE_OR_MORE,
    Convention,
    Currency,
    Day,
    Id,
    InstrumentId,
    Percent,
    Positive,
    Table,
)
from calculation.definition.schedule import Schedule

_REFERENCE = '{ block = "name" }, { series = "INSTRUMENT" } or { index = "id" }'


class Reference(Table):
    """Another block, a loaded series or another index."""

    block: Id | None = None
    series: InstrumentId | None = None
    index: Id | None = None
    currency: Currency | None = None

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if [self.block, self.series, self.index].count(None) != 2:
            raise ValueError(f"expected exactly one of {_REFERENCE}")
        if self.block and self.currency:
            raise ValueError("currency is for a series or an index; a block is in the index's currency already")
        return self

    @property
    def name(self) -> str:
        return self.block or self.series or self.index or ""

    @property
    def key(self) -> str:
        if self.block:
            return self.block
        return f"{'series' if self.series else 'index'} {self.name}{f' ({self.currency})' if self.currency else ''}"


Underlying = Annotated[Reference, Field(description=_REFERENCE)]


class Block(Table):
    start_date: Day | None = None
    start_level: Positive | None = None

    def inputs(self) -> list[Reference]:
        return []

    def market_names(self) -> list[tuple[str, str]]:
        """The (kind, name) of the market data that it reads directly."""
        return []

    def family_kinds(self) -> list[str]:
        """The kinds of data that it reads under its family's name."""
        return []

    def calendar_codes(self) -> list[str]:
        return []

    def reports_turnover(self) -> bool:
        return False


class Overlay(Block):
    underlying: Underlying

    def inputs(self) -> list[Reference]:
        return [self.underlying]


class Proxy(Table):
    instrument: InstrumentId
    before: Day = Field(description="the first day on which the security's own return may be used")


class TotalReturn(Block):
    type: Literal["total_return"]
    instrument: InstrumentId
    reinvest: Literal["close", "open"]
    dividends: Literal["gross", "net"] = "gross"
    proxy: Proxy | None = None

    def market_names(self) -> list[tuple[str, str]]:
        return [("prices", self.instrument), *([("prices", self.proxy.instrument)] if self.proxy else [])]


class Cash(Block):
    type: Literal["cash"]
    rate: InstrumentId
    day_count: Convention
    spread_percent: float = 0.0

    def market_names(self) -> list[tuple[str, str]]:
        return [("rates", self.rate)]


class ExcessReturn(Overlay):
    type: Literal["excess_return"]
    cash: Underlying

    def inputs(self) -> list[Reference]:
        return [self.underlying, self.cash]


class Fee(Overlay):
    type: Literal["fee"]
    percent: Percent
    day_count: Convention


class TransactionCost(Overlay):
    type: Literal["transaction_cost"]
    percent: Percent
    turnover_of: Id = Field(description="the name of the block whose trades are charged")

    def inputs(self) -> list[Reference]:
        return [self.underlying, Reference(block=self.turnover_of)]


class Decrement(Overlay):
    type: Literal["decrement"]
    form: Literal["points", "subtracted_percent", "multiplied_percent"]
    amount: float = Field(ge=0, description="index points a year, or per cent a year; 0 or more")
    day_count: Convention


class Component(Reference):
    weight: float = Field(description="a fraction: 0.7 is 70%")


class Basket(Block):
    type: Literal["basket"]
    components: list[Component] = Field(min_length=1, description=f"a list of {_REFERENCE}, each with a weight")
    reweight: Literal["daily", "scheduled"]
    schedule: Schedule | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if abs((weights := sum(component.weight for component in self.components)) - 1) > 1e-9:
            raise ValueError(f"the weights of the components sum to {weights:g}; expected 1")
        if len({component.name for component in self.components}) < len(self.components):
            raise ValueError("components names the same underlying twice")
        if self.schedule and (self.schedule.selection or self.schedule.reconstitution_months):
            raise ValueError("a basket selects nothing, so its schedule takes no selection or reconstitution_months")
        if (self.schedule is None) != (self.reweight == "daily"):
            raise ValueError('expected a schedule table with reweight = "scheduled", and none with "daily"')
        return self

    def inputs(self) -> list[Reference]:
        return list(self.components)

    def calendar_codes(self) -> list[str]:
        return self.schedule.calendar_codes() if self.schedule else []

    def reports_turnover(self) -> bool:
        return True


Decay = Annotated[float, Field(gt=0, lt=1, description="a decay factor between 0 and 1")]
Window = Annotated[int, Field(ge=2, le=2520, description="a number of daily returns, 2 to 2520")]


class Ewma(Table):
    method: Literal["ewma"]
    decay: Annotated[list[Decay], ONE_OR_MORE, Field(min_length=1, description="one or more factors between 0 and 1")]
    opening_window: Window
    variance_start_date: Day | None = None


class MovingWindow(Table):
    method: Literal["window"]
    days: Annotated[list[Window], ONE_OR_MORE, Field(min_length=1, description="one or more numbers of daily returns")]
    subtract_mean: bool = False


class Step(Table):
    decay: Decay
    opening_window: Window
    variance_start_date: Day | None = None


class TwoSteps(Table):
    method: Literal["two_step"]
    step1: Step
    step2: Step


class VolatilityTarget(Overlay):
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
        needed = self.return_type != "price" or isinstance(self.volatility, TwoSteps)
        if needed != (self.cash is not None):
            raise ValueError(
                'expected cash if, and only if, return_type is "excess" or "total" or method is "two_step"'
            )
        return self

    def inputs(self) -> list[Reference]:
        return [self.underlying, *([self.cash] if self.cash else [])]

    def reports_turnover(self) -> bool:
        return True
