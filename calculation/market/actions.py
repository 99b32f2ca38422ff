"""Corporate actions as rows and as columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import date
from math import nan
from typing import Any, NamedTuple

import numpy as np

from calculation.arrays import Days, Flags, Floats, Texts, as_days, count_through
from calculation.corporate_actions.table import EXITS, RULES, ActionRule, ActionType

_APPLICATION_ORDER = {kind.value: rank for rank, kind in enumerate(ActionType)}


class Action(NamedTuple):
    """Numbers that the action does not have are NaN, and such texts are empty."""

    ex_date: date
    instrument: str
    type: str
    amount: float = nan
    currency: str = ""
    new: float = nan
    old: float = nan
    disadvantage: float = nan
    other: str = ""

    @property
    def ratio(self) -> float:
        return self.new / self.old

    @property
    def rule(self) -> ActionRule:
        return RULES[self.type]

    @property
    def order(self) -> int:
        return _APPLICATION_ORDER[self.type]

    def __str__(self) -> str:
        return f"the {self.type.replace('_', ' ')} of {self.instrument} on {self.ex_date}"


@dataclass(frozen=True, eq=False)
class Actions:
    """Sorted by ex-date."""

    ex_date: Days
    instrument: Texts
    type: Texts
    amount: Floats
    currency: Texts
    new: Floats
    old: Floats
    disadvantage: Floats
    other: Texts

    @classmethod
    def of(cls, actions: Sequence[Action] = ()) -> "Actions":
        rows = sorted(actions, key=lambda action: action.ex_date)
        types: tuple[Any, ...] = ("datetime64[D]", object, object, float, object, float, float, float, object)
        return cls(*(np.array([row[column] for row in rows], dtype=kind) for column, kind in enumerate(types)))

    def __len__(self) -> int:
        return len(self.ex_date)

    def __iter__(self) -> Iterator[Action]:
        return map(Action, *(getattr(self, column.name).tolist() for column in fields(self)))

    def take(self, rows: Any) -> "Actions":
        return Actions(*(getattr(self, column.name)[rows] for column in fields(self)))

    def between(self, after: date, through: date) -> "Actions":
        return self.take(slice(count_through(self.ex_date, after), count_through(self.ex_date, through)))

    def on(self, instruments: Sequence[str]) -> "Actions":
        return self.take(_among(self.instrument, set(instruments)))

    def of_type(self, types: frozenset[ActionType]) -> Flags:
        return _among(self.type, {kind.value for kind in types})

    def first_dates(self) -> dict[str, date]:
        return dict(zip(self.instrument[::-1].tolist(), self.ex_date[::-1].tolist(), strict=True))

    def by_day(self, days: Days) -> dict[int, list[Action]]:
        """For each position in `days`, the actions that apply on it, in their order."""
        grouped: dict[int, list[Action]] = {}
        for action in sorted(self, key=_turn):
            grouped.setdefault(int(np.searchsorted(days, as_days(action.ex_date))), []).append(action)
        return grouped


def _turn(action: Action) -> tuple[date, int, date, str]:
    """Several ex-dates roll onto the day after a holiday. Exits come after all of them."""
    return date.max if action.type in EXITS else action.ex_date, action.order, action.ex_date, action.instrument


def _among(texts: Texts, wanted: set[str]) -> Flags:
    return np.fromiter(map(wanted.__contains__, texts.tolist()), dtype=bool, count=len(texts))
