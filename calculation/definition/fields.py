"""What the tables of a definition have in common."""

import re
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, Strict, field_validator

from calculation.calendars import EARLIEST_DATE, LATEST_DATE
from calculation.day_count import DayCount


class Table(BaseModel):
    """A field's description says what is allowed, and is quoted when the key is missing or wrong."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @field_validator("*")
    @classmethod
    def _has_no_nul(cls, value: Any) -> Any:
        if any("\0" in text for text in (value if isinstance(value, list) else [value]) if isinstance(text, str)):
            raise ValueError("a NUL character is not allowed")
        return value


def matching(pattern: str, allowed: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{text!r} is not allowed; expected {allowed}")
        return text

    return AfterValidator(check)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


ONE_OR_MORE = BeforeValidator(_listed)

ID_PATTERN = "[a-z0-9][a-z0-9_-]{0,63}"
_ID = "up to 64 lower-case letters, digits, hyphens and underscores"
_CALENDAR = '"weekdays", "daily", "TARGET" or an exchange\'s MIC such as "XNYS"'
_CURRENCY = 'an ISO currency code such as "USD"'

Day = Annotated[
    date,
    Field(ge=EARLIEST_DATE, le=LATEST_DATE, description="a date from 1900 to 2199 such as 2020-01-02, without quotes"),
]
Id = Annotated[str, matching(ID_PATTERN, _ID), Field(description=_ID)]
Currency = Annotated[str, matching("[A-Z]{3}", _CURRENCY), Field(description=_CURRENCY)]
InstrumentId = Annotated[str, Field(min_length=1, description="an instrument's identifier in the data files")]
Calendars = Annotated[
    list[Annotated[str, matching("weekdays|daily|TARGET|[A-Z0-9]{4}", _CALENDAR)]],
    ONE_OR_MORE,
    Field(min_length=1, description=f"{_CALENDAR}, or a list of those that must all be open"),
]
Convention = Annotated[DayCount, Strict(False), Field(description='"act/360" or "act/365"')]
Decimals = Annotated[int, Field(ge=0, le=12, description="a number of decimal places, 0 to 12")]
Positive = Annotated[float, Field(gt=0, description="a number above 0")]
Percent = Annotated[float, Field(ge=0, le=100, description="per cent, 0 to 100: 0.5 is 0.5%")]
Words = Annotated[list[str], ONE_OR_MORE, Field(min_length=1, description="one or more texts")]
