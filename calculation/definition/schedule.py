from typing import Annotated, Literal

from pydantic import Field

from calculation.definition.fields import Calendars, Table, matching

ORDINALS = {"first": 0, "second": 1, "third": 2, "fourth": 3, "last": -1}
WEEKDAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_DAY = 'first, second, third, fourth or last, then a weekday or "business day", such as "first wednesday"'
_DAY_PATTERN = f"({'|'.join(ORDINALS)}) ({'|'.join(WEEKDAY_NAMES[:5])}|business day)"

Months = Annotated[
    list[Annotated[int, Field(ge=1, le=12)]], Field(min_length=1, description="a list of months, 1 to 12")
]


class Schedule(Table):
    day: Annotated[str, matching(_DAY_PATTERN, _DAY), Field(description=_DAY)]
    months: Months = list(range(1, 13))
    calendar: Calendars | None = None
    half_days: bool = True
    roll: Literal["following", "preceding"] = "following"

    def calendar_codes(self) -> list[str]:
        return self.calendar or []
