"""Takes a run of any length through the gate, one day at a time: for `calculate`, Publish now and a restatement."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from datetime import date

from administration.closing.gate.candidate import Candidate
from administration.closing.gate.deciding import Verdict, review
from administration.closing.models import Close
from administration.closing.timetable import set_times
from administration.indices.events import GateRecord
from administration.indices.models import Index
from administration.indices.runs.publishing import Clearance, PendingRun
from administration.indices.runs.replay import RunMarket
from administration.indices.runs.staleness import first_change, reads_any
from administration.ledger.errors import HeldError
from administration.marketdata.checking import unchecked_changes
from administration.marketdata.stored import LoadsKnown
from calculation.engine import calculate
from calculation.state import State

# Of a long restatement, the gate reconciles the day that joins it to the standing history, and so many last days.
_LAST_DAYS_OF_A_RESTATEMENT = 20


class GateClosedError(HeldError):
    def __init__(self, verdict: Verdict) -> None:
        candidate = verdict.candidate
        if candidate.pending.is_restatement:
            text = f"{candidate.index.id} cannot be restated yet. {verdict.why_it_waits}"
        else:
            where = "" if verdict.stop else " Sign it off on the index's tab Next close."
            text = f"The close of {candidate.index.id} on {candidate.day} waits. {verdict.why_it_waits}{where}"
        super().__init__(text)
        self.verdict = verdict


def clear_run(index: Index, pending: PendingRun, caller: str) -> Clearance:
    """Review a pending run's days in order, and stop at the first that may not go out."""
    known, records = LoadsKnown(pending.market.loads.position), list[GateRecord]()
    if pending.official_level is not None:  # It only mends the holdings behind levels that were imported.
        return Clearance(records)
    if reads_any(index, unchecked_changes(known)):
        return Clearance(records, HeldError(f"New data for {index.id} has not been checked yet; try again in a moment"))
    change = first_change(index, index.last_run, known) if index.last_run and not pending.is_restatement else None
    for day in _single_days(pending, known):
        close = _close_for(index, day)
        verdict = review(Candidate(index, day, known, close, caller, pending.opening, change and change.day))
        if not verdict.passes:
            return Clearance(records, GateClosedError(verdict))
        records.append(verdict.record)
    return Clearance(records)


def _single_days(pending: PendingRun, known: LoadsKnown) -> Iterator[PendingRun]:
    """Calculate the run's days again one by one. Cutting a calculation changes no bit."""
    days: list[date] = [day for piece in pending.pieces for day in piece.days.tolist()]
    if len(days) < 2:
        yield from [pending] * len(days)
        return
    definition, state = pending.version.definition, pending.opening
    for at, day in enumerate(days):
        if pending.is_restatement and 0 < at < len(days) - _LAST_DAYS_OF_A_RESTATEMENT:
            continue
        market = RunMarket(definition, known.again())
        if at and state and state.day < days[at - 1]:
            state = calculate(definition, _latest_state(pending, state, day), market, days[at - 1]).state
        result = calculate(definition, state, market, day)
        if pending.is_restatement:  # A finding on the data of any of its days holds it.
            market.loads.asked |= pending.market.loads.asked
        yield replace(pending, market=market, opening=state, pieces=[result])
        state = result.state


def _latest_state(pending: PendingRun, otherwise: State, before: date) -> State:
    earlier = [piece.state for piece in pending.pieces if piece.state.day < before]
    return max([otherwise, *earlier], key=lambda state: state.day)


def _close_for(index: Index, day: PendingRun) -> Close:
    """Return the timetable's own row where it is for this day, since its cut-off may allow for downtime."""
    planned = Close.objects.filter(index_id=index.id, day=day.closing.day, definition=day.version).first()
    if planned:
        return copy(planned)
    close = Close(index=index, day=day.closing.day)
    if hours := day.version.definition.hours:
        set_times(close, day.closing.day, hours)
    return close
