from collections.abc import Iterator, Mapping
from datetime import date, time
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field, model_validator

from calculation.blocks.base import Block
from calculation.blocks.registry import AnyBlock
from calculation.definition.fields import Calendars, Currency, Day, Decimals, Id, Percent, Positive, Table
from calculation.definition.mandate import Mandate
from calculation.definition.ordering import dependency_order
from calculation.definition.references import Reference
from calculation.errors import DefinitionError


def _valid_isin(text: str) -> str:
    from stdnum import isin  # Slow to import, and few definitions need it.

    if not isin.is_valid(text):
        raise ValueError(f"{text!r} is not allowed; expected an ISIN with a right check digit")
    return text


def _valid_zone(text: str) -> str:
    try:
        ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'{text!r} is not allowed; expected a time zone such as "Europe/London"') from None
    return text


class Identifiers(Table):
    isin: Annotated[str, AfterValidator(_valid_isin)] | None = None
    ric: str | None = None
    bloomberg: str | None = None
    wkn: str | None = None


Minutes = Annotated[int, Field(ge=0, le=4320, description="minutes after the close, 0 to 4320")]


class Hours(Table):
    open: time | None = None
    close: time = Field(description="a time such as 17:30:00, without quotes")
    zone: Annotated[str, AfterValidator(_valid_zone), Field(description='a time zone such as "Europe/London"')]
    late_minutes: Minutes = 30
    cut_off_minutes: Minutes = 120
    interval_seconds: int = Field(default=15, ge=5, le=3600, multiple_of=5, description="a multiple of 5, up to 3600")


class Rounding(Table):
    level: Decimals
    prices: Decimals | None = None
    fx: Decimals | None = None
    shares: Decimals | None = None
    divisor: Decimals | None = None


Count = Annotated[int, Field(ge=0, le=1000)]


class Policies(Table):
    correction_days: Count = 2
    correction_basis_points: float = Field(default=50, ge=0)
    consultation_days: Count = 28
    change_notice_days: Count = 14
    termination_notice_days: Count = 30
    halt_review_days: int = Field(default=20, ge=1, le=100)
    halt_removal_days: int = Field(default=60, ge=0, le=200)
    carry_up_to_percent: Percent = 10
    move_tolerance_percent: Positive = 15
    contribution_tolerance_percent: Positive = 1
    constituent_move_percent: float = Field(default=15, ge=0)
    undecided_basis_points: float = Field(default=10, ge=0)
    four_eyes: bool = True


class Definition(Table):
    id: Id
    name: str = Field(min_length=1, max_length=200, description="the index's name, up to 200 characters")
    family: Id | None = None
    description: str = ""
    currency: Currency
    calendar: Calendars
    start_date: Day | Literal["underlying"] = Field(
        description='a date such as 2020-01-02, without quotes and from 1900 to 2199, or "underlying"'
    )
    start_level: Positive | Literal["underlying"] = Field(description='a number above 0, or "underlying"')
    live_date: Day | None = None
    identifiers: Identifiers = Identifiers()
    hours: Hours | None = None
    rounding: Rounding = Field(description="a table with at least level, the number of published decimals")
    blocks: dict[Id, AnyBlock] = Field(min_length=1, description="one or more [blocks.NAME] tables")
    mandate: Mandate | None = None
    policies: Policies = Policies()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if problems := list(self._reference_problems()) or list(self._start_problems()):
            raise DefinitionError(*problems)
        return self

    @property
    def family_id(self) -> str:
        return self.family or self.id

    @property
    def block_order(self) -> list[str]:
        """Every block after those it reads. The last is the one that is published."""
        reads = {name: [ref.block for ref in block.inputs() if ref.block] for name, block in self.blocks.items()}
        return dependency_order(reads, "blocks")

    @property
    def sources(self) -> dict[str, Reference]:
        """The series and indices that its blocks read."""
        return {ref.key: ref for block in self.blocks.values() for ref in block.inputs() if not ref.block}

    @property
    def supplied_block(self) -> Block | None:
        """The block whose weights come from a selection party, if there is one."""
        return next((block for block in self.blocks.values() if block.takes_supplied_weights()), None)

    @property
    def holds_stocks(self) -> bool:
        return any(block.holds_stocks() for block in self.blocks.values())

    @property
    def underlying_indices(self) -> list[str]:
        return sorted({ref.index for ref in self.sources.values() if ref.index})

    @property
    def calendar_codes(self) -> list[str]:
        return sorted({*self.calendar, *(code for block in self.blocks.values() for code in block.calendar_codes())})

    @property
    def market_names(self) -> list[tuple[str, str]]:
        """The (kind, name) of the market data that the definition itself names."""
        series = [("prices", ref.series) for ref in self.sources.values() if ref.series]
        by_family = [(kind, self.family_id) for block in self.blocks.values() for kind in block.family_kinds()]
        return sorted({*series, *by_family, *(name for block in self.blocks.values() for name in block.market_names())})

    def require_currencies_of(self, indices: Mapping[str, str]) -> None:
        """`indices` gives the currency of each index that it stands on."""
        for source in self.sources.values():
            if source.index and (actual := indices[source.index]) != (read_as := source.currency or self.currency):
                raise DefinitionError(
                    f"{source.index} is in {actual}, but {self.id} reads it as {read_as}; "
                    f'to convert it, add currency = "{actual}" where {self.id} names it'
                )

    def _reference_problems(self) -> Iterator[str]:
        for name, block in self.blocks.items():
            for ref in block.inputs():
                if ref.block and ref.block not in self.blocks:
                    yield f"blocks.{name}: there is no block {ref.block!r}; expected one of {', '.join(self.blocks)}"
                if ref.index == self.id:
                    yield f"blocks.{name}: the indices form a cycle: {self.id} → {self.id}"
            yield from (f"blocks.{name}.{key}: {problem}" for key, problem in block.problems(self.blocks))

    def _start_problems(self) -> Iterator[str]:
        *inner, published = self.block_order
        read = {ref.block for block in self.blocks.values() for ref in block.inputs()}
        if len(unread := [name for name in self.blocks if name not in read]) > 1:
            yield f"blocks: nothing reads {' or '.join(unread)}; expected exactly one such block, which is published"
            return
        top = self.blocks[published]
        if self.mandate and not (self.hours and self.supplied_block):
            yield "mandate: needs hours, whose close is the deadline, and an equity block with supplied weights"
        for key in ("start_date", "start_level"):
            if getattr(top, key) is not None:
                yield f"blocks.{published}.{key}: not allowed on the published block, which takes the index's {key}"
        if self.start_level == "underlying" and not top.followed():
            yield f'start_level: "underlying" needs a block with one underlying, not a {top.type}; expected a number'
        if self.start_date == "underlying" and not self.sources:
            yield 'start_date: "underlying" needs a series or an index to read; expected a date'
        if isinstance(self.start_date, date) and self.live_date and self.live_date < self.start_date:
            yield f"live_date: expected {self.start_date}, the start date, or later"
        for name in inner:
            block = self.blocks[name]
            if block.start_level is None and (reason := block.level_dependence(self.rounding)):
                yield f"blocks.{name}.start_level: required, since {reason}; expected a number"
