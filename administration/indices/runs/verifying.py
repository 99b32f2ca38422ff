"""Replaying every run, with no help from any cache, and comparing it with what was published."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from administration.indices.models import Run
from administration.indices.runs.outputs import output_table, record_tables
from administration.indices.runs.replay import History, opening_state, replayed
from administration.ledger.errors import TamperingError
from administration.ledger.log import head_position
from administration.ledger.rebuilding import altered_projections
from administration.ledger.verifying import Fault, first_fault
from calculation.errors import IndexLedgerError


def verify() -> tuple[int, int]:
    """Check the events, then the projections, then the runs. Return the numbers of events and of runs."""
    size = head_position()
    if fault := first_fault():
        raise TamperingError(str(fault))
    if altered := altered_projections():
        raise TamperingError(f"The events are sound, but {', '.join(altered)} differs from them; `rebuild` restores it")
    runs = Run.objects.filter(position__lte=size).select_related("definition_version")
    index_ids = runs.values_list("index_id", flat=True).distinct()
    if faults := [
        fault
        for each in index_ids
        if (fault := first_bad_run(runs.filter(index_id=each).order_by("position"), History()))
    ]:
        raise TamperingError(str(min(faults)))
    return size, runs.count()


def first_bad_run(runs: Iterable[Run], history: History) -> Fault | None:
    """Replay the runs in order, and return the first that does not give what it recorded."""
    for run in runs:
        try:
            cause = next(_faults(run, history), None)
        except IndexLedgerError as error:
            cause = f"it cannot be replayed: {error}"
        if cause:
            return Fault(run.position, f"in this run of {run.index_id}, {cause}")
    return None


def _faults(run: Run, history: History) -> Iterator[str]:
    pieces = list(replayed(run, opening_state(run, history), run.last_day, history))
    history.keep(piece.state for piece in pieces)
    if run.official_level is None:  # Imported levels have only their hash to vouch for them.
        stored = history.table(run.output).drop_columns("version")
        yield from _differences(stored, output_table(pieces, run.definition.rounding.level))
    if {piece.state.day.isoformat(): piece.state.digest for piece in pieces} != run.states:
        yield "a replay gives another closing state"
    records = record_tables(pieces)
    for name, blob in run.records.items():
        if name not in records:
            yield f"a replay gives no {name}"
        yield from _differences(history.table(blob), records[name])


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
