"""What a selection party may submit. With only the caps, it is a mandate for plain weights."""

from decimal import Decimal
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from calculation.definition.fields import Day, Id, Table, Words

NEWCOMER, OUT, RATIO = "newcomer", "out", "combined_ratio"

Weight = Annotated[float, Field(ge=0, le=1, description="a fraction from 0 to 1: 0.1 is 10%")]


class Bounds(Table):
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None

    @cached_property
    def limits(self) -> list[tuple[str, Decimal]]:
        given = ((name, getattr(self, name)) for name in Bounds.model_fields)
        return [(name, Decimal(str(bound))) for name, bound in given if bound is not None]


class Concentration(Table):
    above: Weight
    max_total: Weight


class Band(Bounds):
    score: float


class Part(Table):
    weight: float
    average_of: Words


class Group(Table):
    min_weight: Weight
    max_weight: Weight


class Move(Table):
    rule: str
    of: Words
    to: str
    when: dict[str, Bounds]


class Scoring(Table):
    parts: list[Part] = Field(min_length=1)
    bands: dict[str, list[Band]] = {}
    groups: dict[Id, Group] = Field(min_length=1)
    moves: list[Move] = Field(min_length=1)

    @model_validator(mode="after")
    def _names_its_groups(self) -> Self:
        for move in self.moves:
            if not {*move.of} <= {NEWCOMER, *self.groups} or move.to not in (OUT, *self.groups):
                raise ValueError(f"the move {move.rule!r} names a group other than {', '.join(self.groups)}")
        if any(
            not bands or bands[-1].model_dump(exclude_none=True).keys() != {"score"} for bands in self.bands.values()
        ):
            raise ValueError("expected each list of bands to end with one that has only a score")
        return self

    @property
    def columns(self) -> list[str]:
        tested = (column for move in self.moves for column in move.when if column != RATIO)
        return list(dict.fromkeys((*(column for part in self.parts for column in part.average_of), *tested)))


class Test(Bounds):
    column: Words = Field(description="a column, or several whose average is tested")
    one_of: Words | None = None
    none_of: Words | None = None
    not_containing: Words | None = None
    not_in_list: Id | None = None


class Screen(Test):
    rule: str
    if_missing: Test | None = None
    unless_above_average: str | None = None
    admits_exception: bool = True


class DatedList(Table):
    since: Day
    values: Words


class Case(Table):
    one_of: Words
    score: str


class InitialScore(Table):
    column: str
    cases: list[Case]
    otherwise: str


class Unchanged(Table):
    drift_index: Id
    tolerance: Weight


class Mandate(Table):
    party: str = Field(description="the selection party's name")
    max_weight: Weight = 1
    concentration: Concentration | None = None
    first_cash: Weight | None = None
    unchanged: Unchanged | None = None
    misses_to_terminate: int = Field(default=6, ge=1)
    reminder_hours: list[Annotated[int, Field(ge=1, le=500)]] = [72, 8]
    judged: list[str] = []
    scoring: Scoring | None = None
    screens: list[Screen] = []
    exception_grounds: list[str] = []
    lists: dict[Id, Annotated[list[DatedList], Field(min_length=1)]] = {}
    initial_scores: dict[str, InitialScore] = {}

    @model_validator(mode="after")
    def _has_its_lists(self) -> Self:
        if unknown := {screen.not_in_list for screen in self.screens} - {None, *self.lists}:
            raise ValueError(f"there is no list {min(map(str, unknown))}")
        return self

    @property
    def screen_columns(self) -> list[str]:
        tests = [test for screen in self.screens for test in (screen, screen.if_missing) if test]
        averaged = [screen.unless_above_average for screen in self.screens if screen.unless_above_average]
        initial = [each.column for each in self.initial_scores.values()]
        return list(dict.fromkeys([*(column for test in tests for column in test.column), *averaged, *initial]))
