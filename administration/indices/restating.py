"""Calculating a live index's published days again: to see the difference, to restate them, or to mend its holdings."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from administration.indices.models import DefinitionVersion, Index
from administration.indices.publishing import Stretch, publish
from administration.indices.replay import RunMarket, handed_over, run_in_force, year_by_year
from administration.indices.runs import state_before
from administration.indices.staleness import names_that_restate
from administration.indices.takeover import ending_at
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


def causes_of(index: Index, position: int, known: LoadsKnown | None = None) -> list[Cause]:
    """Those that are not yet decided. Indices that share `known` share its lookups."""
    names, found, known = names_that_restate(index), [], known or LoadsKnown(position)
    touched = touches(index.settled_at, known, list(names), index.last_date or date.min)
    for at in sorted({touch.position for touch in touched}):
        before = index.runs.filter(known_at__lt=at).order_by("position").values_list("last_day", flat=True).last()
        if before and (change := min(changes(names, at - 1, known.at(at), before), default=None)):
            found.append(Cause(at, change.day, before))
    return found


def recalculated(index: Index, first: date, market_for: Callable[[Definition], RunMarket]) -> list[Stretch]:
    """Its published days from `first`, each under the definition of its time. Imported days stay as they are."""
    assert index.last_date is not None
    stretches, versions = [], list(_rules_through(index, index.last_date))
    if imported := index.is_imported(first) and index.runs.exclude(official_level=None).first():
        assert imported.official_level is not None
        stretches.append(
            ending_at(versions[0][0], market_for(imported.definition), imported.last_day, imported.official_level)
        )
    state = stretches[0].closing if stretches else state_before(index.id, first)
    rules = run_in_force(index.id, state.day).definition_version if state else versions[0][0]
    for version, last in versions:
        if state is None or (last > state.day and not state.ended):
            market = market_for(definition := version.definition)
            opening = state and handed_over(state, rules.definition, definition, market)
            stretch = Stretch(
                version, market, opening, list(year_by_year(definition, opening, market, last)), goes_on=True
            )
            if stretch.has_days:
                stretches.append(stretch)
                state, rules = stretch.closing, version
    if stretches and stretches[-1].official_level is None:
        return [*stretches[:-1], replace(stretches[-1], goes_on=False)]
    assert state is not None
    if state.day < index.last_date:  # No later day is left, so this only withdraws them.
        market = market_for(rules.definition)
        stretches.append(Stretch(rules, market, state, list(year_by_year(rules.definition, state, market, state.day))))
    return stretches


def restate(index_id: str, first: date, act: Act, cause: int, publishes: bool = True) -> None:
    """Without `publishes`, the levels stand and only the holdings are mended."""
    position, index = head_position(), Index.named(index_id)
    stretches = recalculated(index, first, lambda rules: RunMarket(rules, position))
    if not publishes and (stretches[-1].closing.ended or stretches[-1].closing.day != index.last_date):
        raise ConflictError(
            f"With the right data, {index_id} has no level to go on from on {index.last_date}; restate it instead"
        )
    for stretch in stretches:
        publish(Index.named(index_id), stretch, act, cause, publishes=publishes and stretch.official_level is None)


def _rules_through(index: Index, last: date) -> Iterator[tuple[DefinitionVersion, date]]:
    in_force = index.definitions.filter(position__lte=index.current_definition_id).order_by("position")
    versions = [*list(in_force.filter(effective_from=None))[-1:], *in_force.exclude(effective_from=None)]
    for version, following in pairwise([*versions, None]):
        assert version is not None
        yield version, following.effective_from - ONE_DAY if following and following.effective_from else last
