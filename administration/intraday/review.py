"""The doubted ticks and held levels that a request may see, and how they are put into words."""

from typing import Any

from administration.indices.visibility import visible_indices
from administration.intraday.latest import doubted_ticks, held_levels
from administration.intraday.screening import DoubtedTick
from administration.intraday.tolerance import Hold
from administration.web.access import Power, reach_of
from calculation.tick_checks import NEED_A_PERSON

CAUSES = {
    "reference": "Far from the reference price",
    "neighbour": "Far from the tick before",
    "no_reference": "There is no reference price",
    "decimal_point": "The decimal point or the unit looks wrong",
    "inverted": "The pair looks inverted",
}
TICK_STATUSES = ("needs a person", "waiting", "superseded")


def visible_ticks(request: Any) -> list[DoubtedTick]:
    """Return none without a grant for every family, since a tick can name a stock that is not yet announced."""
    return doubted_ticks() if reach_of(request, Power.INSPECT).everything else []


def visible_holds(request: Any) -> list[Hold]:
    holds = held_levels()
    indices = visible_indices(request, Power.INSPECT).filter(id__in=[each.index_id for each in holds])
    visible = set(indices.values_list("id", flat=True))
    return [each for each in holds if each.index_id in visible]


def status_of(tick: DoubtedTick) -> str:
    return "superseded" if not tick.waits else "needs a person" if tick.cause in NEED_A_PERSON else "waiting"
