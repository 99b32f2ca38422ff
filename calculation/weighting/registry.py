"""Every weighting method. A new one is one file, and one line here."""

from typing import TYPE_CHECKING

from calculation.definition.registries import registered, union_of
from calculation.weighting.base import Weighting

WEIGHTING_TYPES = registered(
    Weighting,  # type: ignore[type-abstract]
    "calculation.weighting.equal:EqualWeights",
    "calculation.weighting.rank:RankWeights",
    "calculation.weighting.supplied:SuppliedWeights",
    "calculation.weighting.price:PriceWeights",
    "calculation.weighting.proportional:ValueWeights",
)

if TYPE_CHECKING:
    AnyWeighting = Weighting
else:
    AnyWeighting = union_of(WEIGHTING_TYPES)
