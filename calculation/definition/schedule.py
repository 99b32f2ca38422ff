from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from calculation.definition.fields import Calendars, Table, matching

ORDINALS = {"first": 0, "second": 1, "third": 2, "fourth": 3, "last": -1}
WEEKDAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_DAY = 'first, second, third, fourth, last or every, then a weekday or "business day", such as "first wednesday"'
_DAY_PATTERN = f"({'|'.join(ORDINALS)}|every) ({'|'.join(WEEKDAY_NAMES[:5])}|business day)"

Months = Annotated[
    list[Annotated[int, Field(ge=1, le=12)]], Field(min_length=1, description="a list of months, 1 to 12")
]


class SelectionDay(Table):
    days_before: int = Field(ge=0, le=120, description="a number of days, 0 to 120")
    counted_from: Literal["scheduled", "actual"]
    calendar: Calendars | None = None


class Schedule(Table):
    day: Annotated[str, matching(_DAY_PATTERN, _DAY), Field(description=_DAY)]
    months: Months = list(range(1, 13))
    calendar: Calendars | None = None
    half_days: bool = True
    roll: Literal["following", "preceding"] = "following"
    selection: SelectionDay | None = None
    reconstitution_months: Months | None = None

    @model_validator(mode="after")
    def _reconstitutes_when_it_rebalances(self) -> Self:
        if not set(self.reconstitution_months or ()) <= set(self.months):
            raise ValueError(f"expected reconstitution_months among the months {self.months}")
        return self

    def calendar_codes(self) -> list[str]:
        return [*(self.calendar or ()), *((self.selection and self.selection.calendar) or ())]
