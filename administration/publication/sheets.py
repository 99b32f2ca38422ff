"""The tables of one index's daily files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from math import isnan
from typing import Any, NamedTuple

from django.db.models import Max, Q

from administration.indices.models import Index, Run
from administration.indices.queries.compositions import announced_selections, selects_by_rules
from administration.indices.queries.explaining import replay_day
from administration.indices.queries.levels import levels_of
from administration.indices.runs.holds import actions_in_doubt
from administration.indices.runs.next_day import NextDay, day_after, definition_after
from administration.indices.runs.replay import RunMarket, handed_over, run_in_force
from administration.marketdata.entries import action_calendar
from administration.marketdata.kinds.base import CANCELLED
from administration.marketdata.kinds.instruments import INSTRUMENTS
from administration.marketdata.market import LedgerMarket
from administration.marketdata.models import Finding
from administration.marketdata.stored import LoadsKnown
from calculation.arrays import ONE_DAY
from calculation.continuing import baskets_at_rest
from calculation.definition.schema import Definition
from calculation.details import BasketDay, Composition, OvernightAdjustment
from calculation.engine import Calculation
from calculation.errors import CalculationError
from calculation.formula import Formula, Holdings, formula_of
from calculation.opening import Opening, opening_of
from calculation.state import State

ACTIONS_AHEAD = timedelta(days=30)
_HOLDING = ("date", "block", "instrument", "name", "isin", "currency", "price", "fx", "shares", "weight", "divisor")
_ACTION = ("ex_date", "instrument", "type", "amount", "currency", "new", "old", "disadvantage", "other")


class Sheet(NamedTuple):
    header: Sequence[str]
    rows: list[Sequence[Any]]


@dataclass
class EndOfDayFiles:
    """The client files of one close, as known at a position. They tell only what has been announced."""

    index: Index
    day: date
    known_at: int
    problem: str = ""  # why the opening cannot be worked out
    is_held: bool = False  # the opening has an action that is in doubt

    def sheets(self) -> dict[str, Sheet]:
        sheets = {
            "levels": self._levels(),
            "closing": Sheet(_HOLDING, [row for each in self.formula.holdings for row in self._rows(self.day, each)]),
            "terms": Sheet(("date", "block", "type", "term", "input", "value"), list(self._terms())),
            "opening": self._opening(),
            "pro-forma": Sheet((*_HOLDING, "selection_day", "rebalance_day"), list(self._pro_forma())),
            "actions": Sheet(_ACTION, [[row[name] for name in _ACTION] for row in self.coming_actions]),
        }
        return {name: sheet for name, sheet in sheets.items() if name != "opening" or not self.lacks_opening}

    @property
    def lacks_opening(self) -> bool:
        return self.tomorrow is None and (bool(self.problem) or self.is_held)

    @cached_property
    def follows_a_withheld_level(self) -> bool:
        opening = self.replayed[0]
        return opening is not None and opening.day in self.index.withheld

    @cached_property
    def doubts(self) -> list[Finding]:
        """The open findings on its coming actions. Clients get neither those actions nor an opening with one."""
        if not (found := list(actions_in_doubt().filter(date__gt=self.index.last_date).order_by("date", "id"))):
            return []
        names = {*self.held_overnight, *self._stocks_to_come}
        names.update(name for each in self.formula.holdings for name in each.quoted())
        return [each for each in found if each.date <= self.day + ACTIONS_AHEAD and not names.isdisjoint(each.names)]

    @cached_property
    def doubted(self) -> set[tuple[date, str]]:
        return {(each.date, name) for each in self.doubts for name in each.names}

    def described(self, name: str) -> str:
        about = ", ".join(filter(None, self._about([name]).get(name, ())))
        return f"{name} ({about})" if about else name

    @cached_property
    def known(self) -> LoadsKnown:
        return LoadsKnown(self.known_at)

    @cached_property
    def run(self) -> Run:
        return run_in_force(self.index.id, self.day, self.known_at + 1, publishes=True)

    @cached_property
    def replayed(self) -> tuple[State | None, Calculation, RunMarket]:
        return replay_day(self.run, self.day)

    @cached_property
    def formula(self) -> Formula:
        return formula_of(self.run.definition, *self.replayed)

    @cached_property
    def tomorrow(self) -> tuple[NextDay, Opening] | None:
        if self.replayed[1].state.ended:
            return None
        try:
            morning = day_after(self.index.id, self.day, self._known_next_morning())
            if morning.day > (self.index.final_date or date.max):
                return None
            self.is_held = any(each.date <= morning.day for each in self.doubts)
            return None if self.is_held else (morning, opening_of(*morning))
        except CalculationError as error:
            self.problem = str(error)
            return None

    def _known_next_morning(self) -> LoadsKnown:
        """Once the next close is published, the opening is the one that it was calculated from."""
        covering = Run.objects.filter(Q(opening_day__lte=self.day) | Q(opening_day=None), last_day__gt=self.day)
        published = covering.filter(index=self.index, publishes=True, position__lte=self.known_at)
        position = published.aggregate(last=Max("position"))["last"]
        return self.known if position is None else LoadsKnown(position)

    @cached_property
    def held_next(self) -> list[str]:
        """At the next open, or else at this close."""
        holdings = self.tomorrow[1].holdings if self.tomorrow else self.formula.holdings
        return sorted({name for each in holdings for name in each.quoted()})

    @cached_property
    def waiting(self) -> list[tuple[str, date, date, Composition]]:
        """Each announced selection: its block, its Selection Day and Rebalance Day, and what it would hold now."""
        announced = announced_selections(self.index.family, self.known_at, self.run.known_at)
        return [
            (block, day, basket.rebalance_days[day], held)
            for definition, baskets, first, last in self._baskets_by_rules
            for block, basket in baskets.items()
            for day, held in basket.pro_forma.items()
            if first <= basket.rebalance_days[day] <= last and (day in announced or selects_by_rules(definition, block))
        ]

    @cached_property
    def _baskets_by_rules(self) -> list[tuple[Definition, dict[str, BasketDay], date, date]]:
        """The baskets under the present rules and under any approved ones, each with the days on which they apply."""
        present, (_, result, _) = self.run.definition, self.replayed
        coming = definition_after(self.run, self.known_at)
        if coming is None or coming.effective_from is None or result.state.ended or not coming.definition.holds_stocks:
            return [(present, result.baskets, date.min, date.max)]
        market = RunMarket(coming.definition, self._known_next_morning().again())
        try:
            opening = handed_over(result.state, present, coming.definition, market)
            baskets = baskets_at_rest(opening, coming.definition, market)
        except CalculationError as error:  # No pro forma is better than one that will not come about.
            baskets, self.problem = {}, str(error)
        return [
            (present, result.baskets, date.min, coming.effective_from - ONE_DAY),
            (coming.definition, baskets, coming.effective_from, date.max),
        ]

    @cached_property
    def coming_actions(self) -> list[dict[str, Any]]:
        names = {*self.held_next, *self.held_overnight, *self._stocks_to_come}
        # A loaded series is read as it stands, whatever is on record for its instrument.
        names -= {each.name for each in self.run.definition.sources.values()}
        listed = action_calendar(self.day + ONE_DAY, self.day + ACTIONS_AHEAD, sorted(names), self.known_at)
        listings = LedgerMarket(self.known).instruments([row["instrument"] for row in listed])
        for row in listed:
            if row["amount"] is not None and not row["currency"] and row["instrument"] in listings:
                row["currency"] = listings[row["instrument"]].currency
        standing = (row for row in listed if row["status"] != CANCELLED)
        return [row for row in standing if (row["ex_date"], row["instrument"]) not in self.doubted]

    @property
    def _stocks_to_come(self) -> list[str]:
        return [name for *_, held in self.waiting for name in held.instruments.tolist()]

    @cached_property
    def held_overnight(self) -> list[str]:
        """The stocks after any rebalance, with those that leave before the next open."""
        return [name for basket in self.replayed[1].baskets.values() for name in basket.held_overnight.tolist()]

    def _levels(self) -> Sheet:
        about = self.index.id, self.index.name, self.index.identifiers.get("isin"), self.index.currency
        rows: list[Sequence[Any]] = [
            (each.date, *about, Decimal(each.level), each.unrounded, each.version, each.carried)
            for each in levels_of(self.index.id, self.known_at, last=self.day).reverse()[:2]
        ]
        return Sheet(("date", "index", "name", "isin", "currency", "level", "unrounded", "version", "carried"), rows)

    def _rows(self, day: date, holdings: Holdings) -> Iterator[tuple]:
        held, currencies = holdings.composition, [*holdings.currencies, self.index.currency]
        about = self._about(held.instruments.tolist())
        for (name, *numbers), currency in zip(held, currencies, strict=False):
            yield day, holdings.block, name, *about.get(name, (None, None)), currency, *numbers, float(held.divisor)

    def _about(self, names: list[str]) -> dict[str, tuple[str | None, str | None]]:
        listed = self.replayed[2].loads.records(INSTRUMENTS, names).select(["instrument", "name", "isin"]).to_pylist()
        return {row["instrument"]: (row["name"], row["isin"]) for row in listed}

    def _terms(self) -> Iterator[tuple]:
        definition, (opening, result, _) = self.run.definition, self.replayed
        steps = {step.block: step for step in self.formula.steps}
        for name in [*(each.block for each in self.formula.holdings), *steps]:
            about = self.day, name, definition.blocks[name].type if name in definition.blocks else "underlying"
            if self.follows_a_withheld_level:  # Any other term is worked out from that level, and would give it away.
                yield *about, "level", None, result.state.blocks[name]["level"]
                continue
            if opening:
                yield *about, "previous_level", None, opening.blocks[name]["level"]
            if name in steps:
                yield *about, "constant", None, steps[name].constant
                yield from ((*about, "multiplier", *each) for each in steps[name].multipliers)
            for term, values in result.terms.items():
                if term.startswith(f"{name}: ") and not isnan(value := float(values[-1])):
                    yield *about, term.removeprefix(f"{name}: "), None, value

    def _opening(self) -> Sheet:
        rows: list[Sequence[Any]] = []
        if self.tomorrow:
            morning, opening = self.tomorrow
            leaks = dict(opening.leaks)
            for holdings in opening.holdings:
                rows += [
                    (*row, *leaks.pop(row[1:3], OvernightAdjustment())) for row in self._rows(morning.day, holdings)
                ]
                divisor = float(holdings.composition.divisor)
                rows += [  # The stocks that left overnight.
                    (morning.day, block, name, None, None, None, 0.0, 1.0, 0.0, 0.0, divisor, *leak)
                    for (block, name), leak in leaks.items()
                    if block == holdings.block
                ]
        return Sheet((*_HOLDING, *OvernightAdjustment._fields), rows)

    def _pro_forma(self) -> Iterator[tuple]:
        for name, selection_day, rebalance_day, held in self.waiting:
            basket = next(each[name] for _, each, _, last in self._baskets_by_rules if rebalance_day <= last)
            currencies = self.replayed[2].currencies_of(held.instruments.tolist(), basket.unlisted_currency)
            holdings = Holdings(name, held, currencies, [])
            yield from ((*row, selection_day, rebalance_day) for row in self._rows(self.day, holdings))
