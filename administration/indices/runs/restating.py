"""Calculating a live index's published days again: to see the difference, to restate them, or to mend its holdings."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from django.db.models import Q

from administration.indices.events import LevelsQueried
from administration.indices.models import DefinitionVersion, Index
from administration.indices.runs.calculating import state_before
from administration.indices.runs.engine_upgrade import comparisons_of
from administration.indices.runs.premature import last_day_to_keep
from administration.indices.runs.publishing import PendingRun, publish
from administration.indices.runs.replay import RunMarket, handed_over, run_in_force, year_by_year
from administration.indices.runs.staleness import names_read, names_that_restate
from administration.indices.runs.takeover import ending_at
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, head_position
from administration.ledger.models import Event
from administration.marketdata.changes import changes, touches
from administration.marketdata.stored import LoadsKnown
from calculation.arrays import ONE_DAY
from calculation.definition.schema import Definition
from calculation.engine import ENGINE_VERSION


class Cause(NamedTuple):
    """An event that changed an input of a day that was published already, or the engine that calculates it.

    The run that left an index with levels for days that have not come is a cause too.
    """

    position: int
    first_day: date
    published_through: date


def causes_of(index: Index, position: int, known: LoadsKnown | None = None) -> list[Cause]:
    """Return the causes that await a decision for this index. Indices that share `known` share its lookups."""
    names, known = names_that_restate(index), known or LoadsKnown(position)
    touched = touches(index.settled_at, known, list(names), index.last_date or date.min)
    found = list(_changes_of_data(index, names, {touch.position for touch in touched}, known))
    if index.unapplied_from:
        found += _changes_of_engine(index, Q(position__gt=index.settled_at, position__lte=position))
        named = [cause for query in open_queries(index, position) for cause in query.causes]
        found += causes_among(index, named, position) if named else []
    if index.last_run_id and index.last_date and (kept := last_day_to_keep(index, position)) < index.last_date:
        found.append(Cause(index.last_run_id, kept + ONE_DAY, index.last_date))
    return sorted({cause.position: cause for cause in found}.values())


def causes_among(index: Index, events: Collection[int], position: int) -> list[Cause]:
    """Return those of these events that changed a published day, even if that was decided. Weights count too."""
    of_data = _changes_of_data(index, names_read(index), events, LoadsKnown(position))
    return sorted([*of_data, *_changes_of_engine(index, Q(position__in=events))])


def open_queries(index: Index, position: int) -> list[LevelsQueried]:
    """Return what has put the index's levels under review since its last decision."""
    since = Event.objects.filter(position__gt=index.settled_at, position__lte=position)
    return [LevelsQueried(**event.content) for event in since.filter(subject=index.id, type=LevelsQueried.type_name)]


def _changes_of_data(
    index: Index, names: Mapping[str, Collection[str]], events: Collection[int], known: LoadsKnown
) -> Iterator[Cause]:
    for at in sorted(set(events)):
        before = index.runs.filter(known_at__lt=at).order_by("position").values_list("last_day", flat=True).last()
        if before and (change := min(changes(names, at - 1, known.at(at), before), default=None)):
            yield Cause(at, change.day, before)


def _changes_of_engine(index: Index, among: Q) -> Iterator[Cause]:
    for event in comparisons_of(index.id).filter(among).exclude(effective_date=None):
        assert event.effective_date is not None and index.last_date is not None
        yield Cause(event.position, event.effective_date, index.last_date)


def recalculated(
    index: Index,
    first: date,
    market_for: Callable[[Definition], RunMarket],
    engine_version: int = ENGINE_VERSION,
    through: date | None = None,
) -> list[PendingRun]:
    """Calculate the published days from `first` again, each under the definition of its time.

    Imported days stay as they are. Days after `through` are left out, so publishing the runs withdraws them.
    """
    assert index.last_date is not None
    runs, versions = [], list(_rules_through(index, through or index.last_date))
    if imported := index.is_imported(first) and index.runs.exclude(official_level=None).first():
        assert imported.official_level is not None
        runs.append(
            ending_at(versions[0][0], market_for(imported.definition), imported.last_day, imported.official_level)
        )
    state = runs[0].closing if runs else state_before(index.id, first)
    rules = run_in_force(index.id, state.day).definition_version if state else versions[0][0]
    for version, last in versions:
        if state is None or (last > state.day and not state.ended):
            market = market_for(definition := version.definition)
            opening = state and handed_over(state, rules.definition, definition, market, engine_version)
            pending = PendingRun(
                version,
                market,
                opening,
                list(year_by_year(definition, opening, market, last, engine_version)),
                goes_on=True,
            )
            if pending.has_days:
                runs.append(pending)
                state, rules = pending.closing, version
    if runs and runs[-1].official_level is None:
        return [*runs[:-1], replace(runs[-1], goes_on=False)]
    assert state is not None
    if state.day < index.last_date:  # No later day is left, so this only withdraws them.
        market = market_for(rules.definition)
        runs.append(PendingRun(rules, market, state, list(year_by_year(rules.definition, state, market, state.day))))
    return runs


def restate(
    index_id: str, first: date, act: Act, cause: int, publishes: bool = True, through: date | None = None
) -> None:
    """Publish new versions of the levels from `first`. Without `publishes`, only the holdings are mended.

    Levels after `through`, and those of days that have not come, are withdrawn.
    """
    position, index = head_position(), Index.named(index_id)
    through = min(through or date.max, last_day_to_keep(index, position))
    runs = recalculated(index, min(first, through + ONE_DAY), lambda rules: RunMarket(rules, position), through=through)
    if not publishes and (runs[-1].closing.ended or runs[-1].closing.day != index.last_date):
        raise ConflictError(
            f"With the right data, {index_id} has no level to go on from on {index.last_date}; restate it instead"
        )
    for pending in (replace(each, is_restatement=True) for each in runs):
        publish(Index.named(index_id), pending, act, cause, publishes=publishes and pending.official_level is None)


def _rules_through(index: Index, last: date) -> Iterator[tuple[DefinitionVersion, date]]:
    """Yield each definition that has been in force, with the last day on which it applied."""
    in_force = index.definitions.filter(position__lte=index.current_definition_id).order_by("position")
    amendments = in_force.exclude(effective_from=None).filter(position__in=index.runs.values("definition_version"))
    versions = [*list(in_force.filter(effective_from=None))[-1:], *amendments]
    for version, following in pairwise([*versions, None]):
        assert version is not None
        yield version, min(following.effective_from - ONE_DAY, last) if following and following.effective_from else last
