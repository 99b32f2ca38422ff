"""The equity block's keys and its interface. The files beside this one do its arithmetic."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from calculation.arrays import Floats, Positions
from calculation.attribution import Attribution
from calculation.blocks.base import Block
from calculation.blocks.day import BlockDay
from calculation.blocks.equity import examples, hand_over, walk
from calculation.blocks.rule_change import HandOver, RuleChange
from calculation.calendars import Calendar
from calculation.definition.fields import Percent, Positive, matching
from calculation.definition.references import Reference
from calculation.definition.schedule import Schedule
from calculation.details import Composition, OvernightAdjustment, StocksHeld
from calculation.formula import Holdings, PricedBy
from calculation.market.data import MarketData
from calculation.schedules import Timetable
from calculation.selection.candidates import Candidates
from calculation.selection.pipeline import Selection
from calculation.span import Output, Span
from calculation.state import BlockState
from calculation.weighting.base import Weights
from calculation.weighting.registry import AnyWeighting

if TYPE_CHECKING:
    from calculation.definition.schema import Rounding

Country = Annotated[str, matching("[A-Z]{2}", 'an ISO country code such as "FR"')]


class Equity(Block):
    """A basket of stocks and, perhaps, cash. Its level is their value over a divisor."""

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
    weighting: AnyWeighting = Field(
        discriminator="method", description='a table with a method, such as { method = "equal" }'
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        by_price, supplied = self.weighting.holds_one_share, self.weighting.is_supplied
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
        found = [problem for problem, applies in problems.items() if applies]
        if found := [*found, *(self.weighting.problems(self.selection) if self.selection else ())]:
            raise ValueError("; ".join(found))
        return self

    def inputs(self) -> list[Reference]:
        return []

    def market_names(self) -> list[tuple[str, str]]:
        return [("prices", name) for name in self.selection.listed] if self.selection else []

    def family_kinds(self) -> list[str]:
        return ["rebalances", "universe" if self.selection else "weights"]

    def calendar_codes(self) -> list[str]:
        return self.schedule.calendar_codes() if self.schedule else []

    def reports_turnover(self) -> bool:
        return True

    def turnover_follows_prices(self, day: BlockDay) -> bool:
        return bool(day.basket.rebalanced)

    def level_dependence(self, rounding: "Rounding") -> str | None:
        return None if rounding.shares is None else "rounded shares depend on it"

    def has_composition(self) -> bool:
        return True

    def holds_stocks(self) -> bool:
        return True

    def selects_by_rules(self) -> bool:
        return self.selection is not None

    def takes_supplied_weights(self) -> bool:
        return self.selection is None

    def stocks_in(self, state: BlockState) -> StocksHeld:
        shares = np.array(state["shares"])
        names, prices, held = np.array(state["instruments"], dtype=object), np.array(state["prices"]), shares > 0
        about = state["cash"], state["divisor"], state["fx"], self.unlisted_currency or ""
        return StocksHeld(names[held], prices[held], shares[held], *about)

    def timetable(self, market: MarketData, calendar: Calendar, family: str) -> Timetable:
        return Timetable(self.schedule, market, calendar, family)

    @property
    def unlisted_currency(self) -> str | None:
        return self.selection.unlisted_currency if self.selection else None

    def sizes_of(self, candidates: Candidates, chosen: Positions) -> Floats:
        return self.weighting.sizes(candidates, chosen)

    def weights_from(self, sizes: Floats, cash: float, day: date) -> Weights:
        return self.weighting.weights_for(sizes, cash, day)

    def calculate(self, span: Span) -> Output:
        return walk.calculate(self, span)

    def one_day_formula(self, day: BlockDay, market: MarketData) -> Holdings:
        held = day.basket.closing
        priced_by = list[PricedBy](["market"]) * len(held.instruments)
        return Holdings(day.name, held, currencies_of(held, self, market), priced_by)

    def overnight_adjustments(self, day: BlockDay, holdings: Holdings) -> dict[str, OvernightAdjustment]:
        parts = day.basket.parts
        assert parts is not None
        columns = ((part * day.level_before).tolist() for part in (parts.tax, parts.ignored, parts.exits))
        rows = zip(parts.instruments.tolist(), *columns, strict=True)
        return {name: OvernightAdjustment(*points) for name, *points in rows if any(points)}

    def attribution(self, day: BlockDay) -> Attribution:
        return Attribution.of_basket(day.basket)

    def rescaled(self, state: BlockState, factor: float) -> BlockState:
        return hand_over.rescaled(self, state, factor)

    def handed_over(self, change: RuleChange) -> HandOver:
        before = change.before
        return hand_over.handed_over(before, self, change) if isinstance(before, Equity) else change.restarted()

    @classmethod
    def examples(cls) -> list[str]:
        return examples.definitions()


def currencies_of(held: Composition, block: Equity, market: MarketData) -> list[str]:
    """Return the currency of each stock in a composition of this block."""
    return market.currencies_of(held.instruments.tolist(), block.unlisted_currency or "")
