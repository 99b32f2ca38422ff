from datetime import date
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from calculation.arrays import Flags, Floats, Positions, as_days, compound, date_at, total
from calculation.attribution import Attribution, attribution_of
from calculation.blocks.base import Block
from calculation.blocks.day import BlockDay
from calculation.blocks.rule_change import HandOver, RuleChange
from calculation.blocks.sources import priced_by
from calculation.calendars import Calendar
from calculation.definition.references import REFERENCE_FORMS, Reference
from calculation.definition.schedule import Schedule
from calculation.details import BasketDay, Composition, ReturnParts
from calculation.errors import CalculationError
from calculation.formula import Holdings, Step
from calculation.market.data import MarketData
from calculation.schedules import Timetable
from calculation.span import Output, Span, findings_table
from calculation.state import BlockState


class Component(Reference):
    weight: float = Field(description="a fraction: 0.7 is 70%")


class Basket(Block):
    """Underlyings at fixed weights. Its state holds each component's level, and its own, at the last reweighting."""

    type: Literal["basket"]
    components: list[Component] = Field(min_length=1, description=f"a list of {REFERENCE_FORMS}, each with a weight")
    reweight: Literal["daily", "scheduled"]
    schedule: Schedule | None = None
    at_zero: Literal["end", "drop"] = "end"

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

    def market_names(self) -> list[tuple[str, str]]:
        return []

    def calendar_codes(self) -> list[str]:
        return self.schedule.calendar_codes() if self.schedule else []

    def goes_on_without(self, reference: Reference) -> bool:
        return self.at_zero == "drop"

    def has_composition(self) -> bool:
        return True

    def reports_turnover(self) -> bool:
        return True

    def timetable(self, market: MarketData, calendar: Calendar, family: str) -> Timetable | None:
        return Timetable(self.schedule, market, calendar) if self.schedule else None

    def calculate(self, span: Span) -> Output:
        """Each level is the level at the last reweighting, times the weighted growth of the components since."""
        levels = np.array([span.levels_of(component) for component in self.components])
        reweighted = self._reweighted_after(span)
        period: Positions = np.cumsum(reweighted) - reweighted

        opening_bases = np.array(span.state["bases"]) if span.state else levels[:, 0]
        bases = np.column_stack((opening_bases, levels[:, 1:][:, reweighted]))
        weights = self._weights(bases, span)
        divisors = np.where(bases > 0, bases, 1.0)  # A component that was dropped has no weight.
        parts = weights[:, period] * (levels[:, 1:] / divisors[:, period])
        since_base = np.add.accumulate(parts, axis=0)[-1]
        base_levels = compound(span.state["base_level"] if span.state else span.opening_level, since_base[reweighted])

        drifted = parts / since_base
        terms = {f"closing_weight {part.name}": drifted[row] for row, part in enumerate(self.components)}
        traded = np.add.accumulate(np.abs(drifted - weights[:, period + reweighted]), axis=0)[-1]
        terms["turnover"] = np.where(reweighted, traded, 0.0)
        shares = (weights * base_levels / divisors)[:, period[-1] if len(period) else 0]
        return Output(
            np.concatenate(([span.opening_level], base_levels[period] * since_base)),
            terms,
            {"bases": bases[:, -1].tolist(), "base_level": float(base_levels[-1])},
            records=findings_table(self._dropped(levels, span)),
            basket=self._last_day(span, shares, levels),
        )

    def one_day_formula(self, day: BlockDay, market: MarketData) -> Holdings | Step:
        if not any(each.block for each in self.components):
            currencies = [each.currency or day.definition.currency for each in self.components]
            return Holdings(day.name, day.basket.closing, currencies, list(map(priced_by, self.components)))
        if day.opening is None:
            return Step(day.name, day.level)
        keys = (each.key for each in self.components)
        return Step(day.name, 0.0, tuple(zip(keys, day.basket.closing.shares.tolist(), strict=True)))

    def attribution(self, day: BlockDay) -> Attribution:
        """A component that is a block brings its own dividends, exposure, financing and fees with it."""
        whole = Attribution.of_basket(day.basket)
        causes = {name: amounts.copy() for name, amounts in whole.causes.items()}
        for row, component in enumerate(self.components):
            if component.block and day.of(component.key).level:
                for name, amounts in attribution_of(day.of(component.key)).causes.items():
                    moved = 0.0 if name == "price" else whole.weights[row] * amounts.sum()
                    causes[name][row] += moved
                    causes["price"][row] -= moved
        return Attribution(whole.instruments, whole.weights, causes)

    def rescaled(self, state: BlockState, factor: float) -> BlockState:
        return state | {"base_level": state["base_level"] * factor}

    def handed_over(self, change: RuleChange) -> HandOver:
        """With the same keys it keeps its holdings. With others it takes those that the new rules would have now."""
        if change.engine_version == 1:
            return change.continued_if_unchanged()
        own = change.continued() if change.before == self else change.restarted()
        then, now = np.array([change.input_levels(each, own) for each in self.components]).T
        bases = np.array(own.state["bases"]) * np.divide(now, then, out=np.ones(len(now)), where=then > 0)
        state = own.state | {"bases": bases.tolist()}
        if (differs := (then > 0) != (now > 0)).any():
            # One that is at zero in only one of the two histories is not held until the next reweighting.
            bases[differs] = 0.0
            weights = np.array([each.weight for each in self.components])[bases > 0]
            growth = total(weights * now[bases > 0] / bases[bases > 0]) / total(weights)
            state |= {"bases": bases.tolist(), "base_level": state["level"] / growth}
        return HandOver(state, own.is_continued and all(change.done[each.key].is_continued for each in self.components))

    def _weights(self, bases: Floats, span: Span) -> Floats:
        """Return the target weights at each reweighting. Those of dropped components go to the others in proportion."""
        weights = np.array([[component.weight] for component in self.components]).repeat(bases.shape[1], axis=1)
        if self.at_zero == "end" or bases.all():
            return weights
        staying = weights * (bases > 0)
        whole = np.add.accumulate(staying, axis=0)[-1]
        if ((whole <= 0) & (staying > 0).any(axis=0)).any():
            raise CalculationError(
                f"The components that are left in {span.name} by {span.last} have no net weight to share out"
            )
        return np.where(bases.all(axis=0), weights, staying / np.where(whole > 0, whole, 1.0))

    def _dropped(self, levels: Floats, span: Span) -> list[tuple[date, str, str, str]]:
        falling = np.argwhere((levels[:, 1:] == 0) & (levels[:, :-1] > 0)).tolist() if self.at_zero == "drop" else []
        named = ((date_at(span.days, row + 1), self.components[part].name) for part, row in falling)
        return [
            (day, name, "component_at_zero", f"{name} has reached zero, so {span.name} goes on without it")
            for day, name in named
        ]

    def _last_day(self, span: Span, shares: Floats, levels: Floats) -> BasketDay:
        """Describe the components as stocks, held in the numbers that the last reweighting gave."""
        names = np.array([component.name for component in self.components], dtype=object)
        outputs = [span.outputs[component.key] for component in self.components]

        def on(day: int) -> Composition:
            fx = np.array([output.terms["fx"][day] if "quoted_close" in output.terms else 1.0 for output in outputs])
            return Composition(names, levels[:, day] / fx, fx, shares)

        if len(span.days) == 1:
            return BasketDay(on(-1))
        opening, closing, nothing = on(-2), on(-1), np.zeros(len(names))
        scaled = shares / opening.level
        price, fx = (closing.prices - opening.prices) * opening.fx, closing.prices * (closing.fx - opening.fx)
        parts = ReturnParts(names, scaled * levels[:, -2], scaled * price, scaled * fx, nothing, nothing)
        return BasketDay(closing, opening, parts)

    def _reweighted_after(self, span: Span) -> Flags:
        if (timetable := self.timetable(span.market, span.calendar, "")) is None:
            return np.ones(len(span.days) - 1, dtype=bool)
        planned = timetable.rebalancing(span.first, span.last)
        return np.isin(span.days[1:], as_days([rebalance.rebalance_day for rebalance in planned]))

    @classmethod
    def examples(cls) -> list[str]:
        daily = """
            [blocks.mix]
            type = "basket"
            reweight = "daily"
            components = [{ series = "A", weight = 0.7 }, { series = "B", currency = "USD", weight = 0.3 }]
        """
        on_blocks = """
            [blocks.stock]
            type = "total_return"
            instrument = "A"
            reinvest = "close"
            [blocks.mix]
            type = "basket"
            reweight = "scheduled"
            schedule = { day = "last business day" }
            at_zero = "drop"
        """
        return [
            daily,
            on_blocks + 'components = [{ block = "stock", weight = 1.3 }, { series = "D", weight = -0.3 }]',
            on_blocks + 'components = [{ block = "stock", weight = 0.4 }, { series = "D", weight = 0.6 }]',
        ]
