"""What has changed for an index since its last run."""

from collections.abc import Iterable, Iterator
from datetime import date

from django.db.models import Min

from administration.indices.models import Index, Run
from administration.indices.queries.levels import levels_of, versions_of
from administration.ledger.log import head_position
from administration.marketdata.changes import Change, DataChange, changes, touches
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.stored import LoadsKnown
from administration.marketdata.stored_quotes import EVERY_NAME


def names_read(index: Index) -> dict[str, set[str]]:
    """Return, by kind, the names that the index's definition gives and those that its runs have asked for."""
    names = {kind: set(listed) for kind, listed in index.reads.items()}
    for kind, name in index.definition.market_names:
        names.setdefault(kind, set()).add(name)
    return names


def reads_any(index: Index, changed: Iterable[DataChange]) -> bool:
    """Say whether the index reads any of the data that changed."""
    names = names_read(index)
    return any(not names.get(each.kind, set()).isdisjoint([*each.names, EVERY_NAME]) for each in changed)


def names_that_restate(index: Index) -> dict[str, set[str]]:
    """Return, by kind, the names whose data can alter a published level if it changes."""
    names = names_read(index)
    if not index.is_draft:  # Its weights are accepted only before their rebalance, and the engine takes them up late.
        names.pop("weights", None)
    return names


def first_change(index: Index, last_run: Run, known: LoadsKnown) -> Change | None:
    """Return the earliest published day whose inputs differ from those of the last run."""
    since = max(last_run.known_at, index.settled_at)
    is_touched = touches(since, known, KINDS, last_run.last_day)
    found = changes(names_that_restate(index), since, known, last_run.last_day) if is_touched else ()
    return min((*found, *_restated_underlyings(index, last_run, known.position)), default=None)


def _restated_underlyings(index: Index, last_run: Run, position: int) -> Iterator[Change]:
    # A live index is restated together with its underlyings.
    for underlying in index.underlyings if index.is_draft else ():
        later = versions_of(underlying, position).filter(run_id__gt=last_run.known_at, date__lte=last_run.last_day)
        if first := later.aggregate(first=Min("date"))["first"]:
            old, new = (
                dict(levels_of(underlying, known_at, first, last_run.last_day).values_list("date", "level"))
                for known_at in (last_run.known_at, position)
            )
            if day := min((day for day, _ in old.items() ^ new.items()), default=None):
                yield Change(day, later.filter(date=day).order_by("-version")[0].run_id)


def stale_from(index: Index) -> date | None:
    """Return the first published day that no longer follows from the index's present definition and inputs."""
    if (run := index.last_run) is None or index.stage == Index.Stage.TERMINATED:
        return None
    if run.definition_version_id != index.current_definition_id:
        return levels_of(index.id)[0].date
    change = first_change(index, run, LoadsKnown(head_position()))
    day = min(filter(None, (change and change.day, index.unapplied_from)), default=None)
    return day and levels_of(index.id, first=day).values_list("date", flat=True).first()
