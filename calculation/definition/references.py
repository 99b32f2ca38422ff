"""How a block names what it reads."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from calculation.definition.fields import Currency, Id, InstrumentId, Table

REFERENCE_FORMS = '{ block = "name" }, { series = "INSTRUMENT" } or { index = "id" }'


class Reference(Table):
    """Another block, a loaded series or another index."""

    block: Id | None = None
    series: InstrumentId | None = None
    index: Id | None = None
    currency: Currency | None = None

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if [self.block, self.series, self.index].count(None) != 2:
            raise ValueError(f"expected exactly one of {REFERENCE_FORMS}")
        if self.block and self.currency:
            raise ValueError("currency is for a series or an index; a block is in the index's currency already")
        return self

    @property
    def name(self) -> str:
        return self.block or self.series or self.index or ""

    @property
    def key(self) -> str:
        if self.block:
            return self.block
        return f"{'series' if self.series else 'index'} {self.name}{f' ({self.currency})' if self.currency else ''}"


Underlying = Annotated[Reference, Field(description=REFERENCE_FORMS)]
