"""The equity block: its formula, its selection and its weighting."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from calculation.definition.blocks import Block
from calculation.definition.fields import Currency, InstrumentId, Percent, Positive, Table, Words, matching
from calculation.definition.mandate import Bounds
from calculation.definition.schedule import Schedule

_COLUMN = "a column of the universe, or close, market_value, free_float_market_value, country, currency or exchange"
_TESTS = ("one_of", "none_of", "at_least", "above", "at_most", "below")

ColumnName = Annotated[str, Field(min_length=1, description=_COLUMN)]
Count = Annotated[int, Field(ge=1, description="a whole number from 1")]
Fraction = Annotated[float, Field(gt=0, le=1, description="a fraction above 0, up to 1: 0.1 is 10%")]
Country = Annotated[str, matching("[A-Z]{2}", 'an ISO country code such as "FR"')]


class Filter(Bounds):
    method: Literal["filter"]
    column: ColumnName
    one_of: Words | None = None
    none_of: Words | None = None

    @model_validator(mode="after")
    def _tests_something(self) -> Self:
        if all(getattr(self, test) is None for test in _TESTS):
            raise ValueError(f"expected at least one of {', '.join(_TESTS)}")
        return self


class Order(Table):
    by: ColumnName
    order: Literal["descending", "ascending"] = "descending"


class Buffer(Table):
    stay_within: Count
    enter_within: int = Field(default=0, ge=0, description="a whole number from 0")


class Rank(Order):
    method: Literal["rank"]
    tie_breaks: list[Order] = []
    top: Count | None = None
    buffer: Buffer | None = None

    @model_validator(mode="after")
    def _buffer_surrounds_top(self) -> Self:
        if self.buffer and not (self.top and self.buffer.enter_within <= self.top <= self.buffer.stay_within):
            raise ValueError("expected a top between the buffer's enter_within and stay_within")
        return self


class Selection(Table):
    candidates: Literal["universe"] | Annotated[list[InstrumentId], Field(min_length=1)] = Field(
        description='"universe", or a list of instruments'
    )
    unlisted_currency: Currency | None = None
    first_selection: Literal["start_date", "scheduled"] = "start_date"
    steps: list[Annotated[Filter | Rank, Field(discriminator="method")]] = []

    @model_validator(mode="after")
    def _names_each_once(self) -> Self:
        if self.candidates != "universe" and len(set(self.candidates)) < len(self.candidates):
            raise ValueError("candidates names an instrument twice")
        return self

    @property
    def listed(self) -> list[str]:
        return [] if self.candidates == "universe" else self.candidates

    @property
    def last_rank(self) -> Rank | None:
        return next((step for step in reversed(self.steps) if isinstance(step, Rank)), None)


class EqualWeights(Table):
    method: Literal["equal"]


class RankWeights(Table):
    method: Literal["rank"]
    weights: list[Fraction] = Field(min_length=1, description="a fraction for each rank, summing to 1")


class SuppliedWeights(Table):
    method: Literal["supplied"]


class PriceWeights(Table):
    method: Literal["price"]


class ValueWeights(Table):
    method: Literal["market_value", "free_float_market_value", "proportional"]
    column: ColumnName | None = None
    cap: Fraction | None = None

    @model_validator(mode="after")
    def _has_column_if_needed(self) -> Self:
        if (self.column is None) == (self.method == "proportional"):
            raise ValueError('expected a column if, and only if, method is "proportional"')
        return self


class Equity(Block):
    type: Literal["equity"]
    formula: Literal["standard", "divisor"]
    return_type: Literal["price", "net", "gross"]
    dividends: Literal["payer", "divisor", "cash_pocket"]
    special_dividends: Literal["gross", "net", "ignored"] | None = None
    withholding_percent: dict[Country, Percent] = {}
    start_divisor: Positive | None = None
    fixing_day: Literal["selection", "rebalance"] = "rebalance"
    schedule: Schedule | None = None
    selection: Selection | None = None
    weighting: EqualWeights | RankWeights | SuppliedWeights | PriceWeights | ValueWeights = Field(
        discriminator="method", description='a table with a method, such as { method = "equal" }'
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        by_price, supplied = self.weighting.method == "price", self.weighting.method == "supplied"
        problems = {
            'dividends = "divisor" and price weighting need formula = "divisor"': (
                self.formula == "standard" and (by_price or self.dividends == "divisor")
            ),
            'price weighting holds one share of each, so dividends cannot be "payer"': (
                by_price and self.dividends == "payer"
            ),
            "expected a start_divisor if, and only if, the formula has a divisor and the weighting is not by price": (
                (self.start_divisor is None) == (self.formula == "divisor" and not by_price)
            ),
            "expected a selection table if, and only if, the weights are not supplied": (
                (self.selection is None) != supplied
            ),
            'special_dividends is only for return_type = "price"': (
                self.special_dividends is not None and self.return_type != "price"
            ),
            "withholding_percent is only for a variant that takes dividends net of tax": (
                bool(self.withholding_percent) and "net" not in (self.return_type, self.special_dividends)
            ),
            'first_selection = "scheduled" needs a schedule': (
                self.selection and self.selection.first_selection == "scheduled" and not self.schedule
            ),
        }
        if isinstance(self.weighting, RankWeights) and self.selection:
            rank, weights = self.selection.last_rank, self.weighting.weights
            problems[f"the rank weights sum to {sum(weights):g}; expected 1"] = abs(sum(weights) - 1) > 1e-9
            problems[f"expected a last rank step with top = {len(weights)}, one for each weight"] = (
                not rank or rank.top != len(weights)
            )
        if found := [problem for problem, applies in problems.items() if applies]:
            raise ValueError("; ".join(found))
        return self

    def market_names(self) -> list[tuple[str, str]]:
        return [("prices", name) for name in self.selection.listed] if self.selection else []

    def family_kinds(self) -> list[str]:
        return ["rebalances", "universe" if self.selection else "weights"]

    def calendar_codes(self) -> list[str]:
        return self.schedule.calendar_codes() if self.schedule else []

    def reports_turnover(self) -> bool:
        return True
