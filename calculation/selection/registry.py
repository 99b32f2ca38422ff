"""Every method of a selection step. A new one is one file, and one line here."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from calculation.definition.registries import registered, union_of
from calculation.selection.base import SelectionStep

STEP_TYPES = registered(
    SelectionStep,  # type: ignore[type-abstract]
    "calculation.selection.filter:Filter",
    "calculation.selection.rank:Rank",
)

if TYPE_CHECKING:
    AnyStep = SelectionStep
else:
    AnyStep = Annotated[union_of(STEP_TYPES), Field(discriminator="method")]
