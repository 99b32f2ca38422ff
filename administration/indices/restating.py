"""Calculating a live index's published days again: to see the difference, to restate them, or to mend its holdings."""

from collections.abc import Callable, Iterator
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from administration.indices.models import DefinitionVersion, Index
from administration.indices.publishing import Stretch, publish
from administration.indices.replay import RunMarket, handed_over, run_in_force, year_by_year
from administration.indices.runs import state_before
from administration.indices.staleness import names_that_restate
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, head_position
from administration.marketdata.changes import changes, touches
from administration.marketdata.stored import LoadsKnown
from calculation.arrays import ONE_DAY
from calculation.definition.schema import Definition


class Cause(NamedTuple):
    """An event that changed an input of a day that was published already."""

    position: int
    first_day: date
    published_through: date


def causes_of(index: Index, position: int) -> list[Cause]:
    """Those that are not yet decided."""
    names, found = names_that_restate(index), []
    touched = touches(index.settled_at, LoadsKnown(position), list(names), index.last_date or date.min)
    for at in sorted({touch.position for touch in touched}):
        before = index.runs.filter(known_at__lt=at).order_by("position").values_list("last_day", flat=True).last()
        if before and (change := min(changes(names, at - 1, LoadsKnown(at), before), default=None)):
            found.append(Cause(at, change.day, before))
    return found


def recalculated(index: Index, first: date, market_for: Callable[[Definition], RunMarket]) -> list[Stretch]:
    """Its published days from `first`, each under the definition of its time. Imported days stay as they are."""
    assert index.last_date is not None
    first = max(first, (index.imported_through or first - ONE_DAY) + ONE_DAY)
    state, stretches = state_before(index.id, first), []
    rules = run_in_force(index.id, state.day).definition if state else index.definition
    for version, last in _rules_through(index, index.last_date):
        if state and last <= state.day:
            continue
        market = market_for(definition := version.definition)
        opening = state and handed_over(state, rules, definition, market)
        pieces = list(year_by_year(definition, opening, market, last))
        if (
            stretch := Stretch(version, market, opening, pieces, last < index.last_date)
        ).has_days or not stretch.goes_on:
            stretches.append(stretch)
            state, rules = stretch.closing, definition
    return stretches


def restate(index_id: str, first: date, act: Act, cause: int, publishes: bool = True) -> int:
    """Returns the number of new versions. Without `publishes`, the levels stand and only the holdings are mended."""
    position, count = head_position(), 0
    for stretch in recalculated(Index.named(index_id), first, lambda rules: RunMarket(rules, position)):
        if stretch.closing.ended and not publishes:
            raise ConflictError(f"{index_id} would have reached zero on {stretch.closing.day}; restate it instead")
        run = publish(Index.named(index_id), stretch, act, cause, publishes=publishes)
        count += run.new_versions if run else 0
    return count


def _rules_through(index: Index, last: date) -> Iterator[tuple[DefinitionVersion, date]]:
    in_force = index.definitions.filter(position__lte=index.current_definition_id).order_by("position")
    versions = [*list(in_force.filter(effective_from=None))[-1:], *in_force.exclude(effective_from=None)]
    for version, following in pairwise([*versions, None]):
        assert version is not None
        yield version, following.effective_from - ONE_DAY if following and following.effective_from else last
