"""One attempt of the timetable at one close: its underlyings, its calculation, and the gate."""

from datetime import datetime

from django.utils import timezone

from administration.closing.gate.candidate import Candidate, Outcome
from administration.closing.gate.deciding import Verdict, review
from administration.closing.gate.timing import CARRIED, is_early
from administration.closing.models import Close
from administration.closing.timetable import CLERK
from administration.indices.runs.calculating import one_more_day
from administration.indices.runs.calculation_range import underlyings_behind
from administration.indices.runs.publishing import Publication
from administration.ledger.log import Act
from administration.marketdata.stored import LoadsKnown
from calculation.errors import MissingDataError

Status = Close.Status
FOLLOWS = "It follows"


class StopError(Exception):
    """The close cannot go out yet."""

    def __init__(self, status: Status, detail: str, retry_at: datetime | None = None, lacks_data: bool = False) -> None:
        self.status, self.detail, self.retry_at, self.lacks_data = status, detail, retry_at, lacks_data


def attempt(close: Close, known: LoadsKnown) -> Publication:
    """Return what may go out, or raise StopError. `known` has been through the data checks."""
    index, day, version = close.index, close.day, close.definition
    assert day is not None and version is not None
    if behind := underlyings_behind(version.definition, day, known.position):
        detail = f"{FOLLOWS} {', '.join(behind)}, which must be published first."
        if close.cut_off_at and timezone.now() < close.cut_off_at:
            raise StopError(Status.WAITING, detail, close.cut_off_at)
        raise StopError(Status.LATE, detail)
    try:
        pending, unapplied_from = one_more_day(index, version, day, known)
    except MissingDataError as error:
        _wait_for_inputs(close, f"{error}.")
        raise
    verdict = review(Candidate(index, pending, known, close, unapplied_from=unapplied_from))
    if not verdict.passes:
        raise note_refusal(close, verdict)
    if verdict.sign_offs:
        reason, cause = "The close, as signed off", verdict.sign_offs[-1].position
    else:
        reason, cause = "The close, under its standing approval", close.standing_approval or 0
    has_gaps = any(
        each.check == CARRIED or (each.check == "inputs" and each.outcome != Outcome.PASSED) for each in verdict.results
    )
    reason += ", with last values after the cut-off" * has_gaps
    marks = {"unapplied_from": unapplied_from, "gate": [verdict.record]}
    return Publication(index, pending, Act(CLERK, reason), cause, on_latest_data=True, marks=marks)


def note_refusal(close: Close, verdict: Verdict) -> StopError:
    """Put the gate's results on the close's row, with any level that can be signed off. Return how it stands."""
    candidate, stop = verdict.candidate, verdict.stop
    close.checks = [each.recorded.model_dump() for each in verdict.results]
    if stop and stop.outcome is Outcome.WAITING:
        status = Status.WAITING if stop.retry_at == close.late_at else Status.LATE
        return StopError(status, stop.detail, stop.retry_at, lacks_data=True)
    retry_at = close.due_at if is_early(candidate) else None
    if stop:
        return StopError(Status.HELD, stop.detail, retry_at)
    close.level, close.state = candidate.level, candidate.result.state.digest
    close.asked_by = close.asked_by or (candidate.caller if retry_at else "")
    return StopError(Status.TO_SIGN_OFF, verdict.why_it_waits, retry_at)


def _wait_for_inputs(close: Close, detail: str) -> None:
    assert close.late_at is not None and close.cut_off_at is not None
    if (now := timezone.now()) < close.late_at:
        raise StopError(Status.WAITING, detail, close.late_at, lacks_data=True)
    if now < close.cut_off_at:
        raise StopError(Status.LATE, detail, close.cut_off_at, lacks_data=True)
