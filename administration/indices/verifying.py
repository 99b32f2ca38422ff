"""Replaying every run, with no help from any cache, and comparing it with what was published."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from administration.indices.events import IndexDefined, LevelsPublished
from administration.indices.models import LevelVersion, Run
from administration.indices.outputs import LEVEL_COLUMNS, output_table
from administration.indices.projections import level_rows
from administration.indices.replay import RunMarket, opening_state, year_by_year
from administration.ledger import blobs
from administration.ledger.log import events_in_order
from administration.ledger.models import Event
from administration.ledger.payloads import payload_as
from administration.ledger.verifying import Fault
from calculation.errors import IndexLedgerError
from calculation.state import State

_REBUILD = "; `rebuild` restores it"


class _Replayed:
    """States that this check has calculated itself."""

    def __init__(self) -> None:
        self.states: dict[str, State] = {}

    def find(self, digest: str) -> State | None:
        return self.states.get(digest)

    def keep(self, states: Iterable[State]) -> None:
        self.states.update((state.digest, state) for state in states)


def verify_runs(through: int) -> tuple[int, Fault | None]:
    """The number of runs up to a position, and the first that is not what a replay gives."""
    runs = Event.objects.filter(type=LevelsPublished.type_name, position__lte=through)
    faults = []
    for index_id in runs.values_list("subject", flat=True).distinct():
        replayed = _Replayed()  # One index at a time bounds the memory.
        for event in runs.filter(subject=index_id).order_by("position").iterator(chunk_size=200):
            try:
                cause = next(_faults(event, replayed), None)
            except IndexLedgerError as error:
                cause = f"it cannot be replayed: {error}"
            if cause:
                faults.append(Fault(event.position, f"in this run of {index_id}, {cause}"))
                break
    strays = LevelVersion.objects.exclude(run_id__in=Event.objects.filter(type=LevelsPublished.type_name).values("pk"))
    if stray := strays.order_by("run_id").first():
        faults.append(Fault(stray.run_id, f"no run published {stray}{_REBUILD}"))
    return runs.count(), min(faults, default=None)


def _faults(event: Event, replayed: _Replayed) -> Iterator[str]:
    published = payload_as(LevelsPublished, event)
    run = Run.objects.select_related("definition_version").filter(position=event.position).first()
    source = payload_as(IndexDefined, next(events_in_order(published.definition - 1, published.definition))).source
    listed = run and (run.known_at, run.opening_day, run.opening_state or None, run.definition_version.source)
    if run is None or listed != (published.known_at, published.opening_day, published.opening_state, source):
        yield f"the list of runs differs from the event{_REBUILD}"
        return

    market = RunMarket(run.definition, published.known_at)
    pieces = list(year_by_year(run.definition, opening_state(run, replayed), market, published.last_day))
    replayed.keep(piece.state for piece in pieces)
    stored = blobs.fetch_table(published.output)
    calculated = output_table(pieces, run.definition.rounding.level)
    yield from _differences(stored.drop_columns("version"), calculated)
    if {piece.state.day: piece.state.digest for piece in pieces} != published.states:
        yield "a replay gives another closing state"
    rows = LevelVersion.objects.filter(run_id=event.position).values_list("index_id", *LEVEL_COLUMNS)
    if odd := set(rows) ^ {(published.index, *row) for row in level_rows(published, stored)}:
        yield f"the stored level of {min(row[1] for row in odd)} is not the one published{_REBUILD}"


def _differences(stored: pa.Table, calculated: pa.Table) -> Iterator[str]:
    if not stored["date"].equals(calculated["date"]):
        yield "a replay gives other days"
        return
    for name in stored.column_names:
        if name not in calculated.column_names:
            yield f"a replay gives no {name}"
        elif not stored[name].equals(calculated[name]):
            rows = zip(stored["date"].to_pylist(), stored[name].to_pylist(), calculated[name].to_pylist(), strict=True)
            yield from (f"{name} on {day} is {was}, but a replay gives {now}" for day, was, now in rows if was != now)
