"""What an index holds at any open or close."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef

from administration.indices.models import Announcement, Index
from administration.indices.queries.explaining import is_withheld, replay_day
from administration.indices.queries.levels import levels_of
from administration.indices.runs.holds import doubted_actions
from administration.indices.runs.replay import RunMarket, StateCache, run_in_force, state_on
from administration.ledger.errors import NotFoundError
from administration.marketdata.market import LedgerMarket
from administration.marketdata.models import Load
from calculation.attribution import main_basket
from calculation.definition.schema import Definition
from calculation.details import CASH, BasketDay, Composition
from calculation.engine import calculate
from calculation.formula import Holdings, formula_of

COLUMNS = ("instrument", "price", "fx", "shares", "weight", "divisor")
MOMENTS = {"close": "At the close", "open": "At the open", "pro-forma": "Pro forma"}


def composition_of(
    index: Index, day: date, moment: str, known_at: int, block: str | None = None, confidential: bool = True
) -> Composition:
    """Return what the index holds at the close of a day, at its open, or after its waiting rebalance.

    The open is at ex prices, and may be asked for the next day that has no level yet. Without `confidential`, a pro
    forma is shown only once it is announced, and an open only if none of its actions is in doubt and the level before
    was not withheld.
    """
    basket = _basket_on(index, day, moment == "open", known_at, block, confidential)
    if moment == "close":
        return basket.closing
    if moment == "open":
        if basket.opening is None:
            raise NotFoundError(f"{index.id} starts at the close of {day}, so it has no open that day")
        return basket.opening
    announced = announced_selections(index.family, known_at, run_in_force(index.id, day, known_at + 1).known_at)
    confidential = confidential or selects_by_rules(index.definition, block or main_basket(index.definition))
    if not (days := [each for each in basket.pro_forma if confidential or each in announced]):
        raise NotFoundError(
            f"At the close of {day}, {index.id} has no {'' if confidential else 'announced '}selection waiting"
        )
    return basket.pro_forma[min(days)]


def followed_by(index: Index, known_at: int) -> list[Holdings]:
    """Return what an index with no basket followed on its last day."""
    if (last := levels_of(index.id, known_at).last()) is None or index.is_imported(last.date):
        return []
    return formula_of(last.run.definition, *replay_day(last.run, last.date)).holdings


def selects_by_rules(definition: Definition, block: str | None) -> bool:
    """Say whether a block selects by rules. Its selection is then public at once, while a party's must be announced."""
    return block in definition.blocks and definition.blocks[block].selects_by_rules()


def announced_selections(family: str, known_at: int, read_at: int) -> set[date]:
    """Return the Selection Days whose announcement covers the weights that a run read at `read_at`."""
    weights = Load.objects.filter(kind="weights", family=family, position__lte=read_at)
    replaced = weights.filter(
        position__gt=OuterRef("position"),
        first_date__lte=OuterRef("selection_day"),
        last_date__gte=OuterRef("selection_day"),
    )
    standing = Announcement.objects.filter(~Exists(replaced), family=family, position__lte=known_at)
    return set(standing.values_list("selection_day", flat=True))


def _basket_on(
    index: Index, day: date, may_be_next: bool, known_at: int, block: str | None, confidential: bool
) -> BasketDay:
    days = levels_of(index.id, known_at).values_list("date", flat=True)
    if (last := days.filter(date__lte=day).last()) is None:
        raise NotFoundError(f"{index.id} has no level on or before {day}")
    run = run_in_force(index.id, last, known_at + 1, **{"publishes": True} if last == day else {})
    market = RunMarket(run.definition, known_at)
    if last == day:
        opening, result, _ = replay_day(run, day)
        if may_be_next and not confidential and is_withheld(index.id, opening):
            raise NotFoundError(f"The open of {index.id} on {day} is not shown, since the level before was withheld")
    elif (
        may_be_next
        and not run.ended
        and last == days.last()
        and market.calendar(run.definition.calendar).shift(last, 1) == day
    ):
        result = calculate(run.definition, state_on(run, last, StateCache()), market, day)
        if not confidential and any(("actions", name) in market.loads.asked for _, name in doubted_actions(last, day)):
            raise NotFoundError(f"The open of {index.id} on {day} waits for a corporate action to be confirmed")
    else:
        raise NotFoundError(f"{index.id} has no level on {day}; the last before it is on {last}")
    name = block or main_basket(run.definition)
    if name not in result.baskets:
        choices = f"its baskets are {', '.join(result.baskets)}" if result.baskets else "it follows a single underlying"
        raise NotFoundError(f"{index.id} has no composition{f' named {block}' if block else ''}: {choices}")
    return result.baskets[name]


def rows_of(composition: Composition) -> Iterator[tuple[Any, ...]]:
    return ((*position, float(composition.divisor)) for position in composition)


def weights_by(field: str, composition: Composition, known_at: int) -> dict[str, float]:
    """Return a composition's weights by `country` or by `currency`, largest first."""
    listings = LedgerMarket(known_at).instruments(composition.instruments.tolist())
    weights: dict[str, float] = defaultdict(float)
    for name, *_, weight in composition:
        weights["Cash" if name == CASH else getattr(listings.get(name), field, "") or "Not given"] += weight
    return dict(sorted(weights.items(), key=lambda item: -item[1]))
