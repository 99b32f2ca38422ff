from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from datetime import date as Date
from typing import Any

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = ("point", "comma")


@dataclass(frozen=True)
class Options:
    """What a file leaves unsaid. Each is named after its command-line option."""

    instrument: str | None = None
    column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    base: str | None = None
    percent: bool = False
    date: Date | None = None

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> "Options":
        return cls(**{each.name: values[each.name] for each in fields(cls) if values.get(each.name)})

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value}

    def recorded(self) -> dict[str, str | bool]:
        """Return the options that were given, in a form that JSON holds."""
        return {name: value if value is True else str(value) for name, value in self.given().items()}

    @classmethod
    def from_recorded(cls, values: Mapping[str, str | bool]) -> "Options":
        """Return the options that `recorded` wrote."""
        day = values.get("date")
        return cls.among({**values, "date": day and Date.fromisoformat(str(day))})

    def over(self, saved: dict[str, Any]) -> "Options":
        return Options(**saved | self.given())
