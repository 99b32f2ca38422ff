"""Checks that the day has come, that it has closed, and that its inputs are in."""

from collections.abc import Iterator
from datetime import date
from zoneinfo import ZoneInfo

from django.utils import timezone

from administration.closing.gate.candidate import Candidate, Outcome, Result
from administration.closing.inputs import shortfall_of
from calculation.definition.schema import Definition

CARRIED = "carried inputs"


def today_for(definition: Definition) -> date:
    """Return the date at the place whose hours the index keeps."""
    hours = definition.hours
    return timezone.localtime(timezone.now(), ZoneInfo(hours.zone) if hours else None).date()


def is_early(candidate: Candidate) -> bool:
    due_at = candidate.close.due_at
    return due_at is not None and timezone.now() < due_at


def time_of_day(candidate: Candidate) -> Iterator[Result]:
    close = candidate.close
    if candidate.day > today_for(candidate.definition):
        yield Result("time", Outcome.HELD, f"{candidate.day} has not come yet. Look for a misdated row in the loads.")
    elif close.due_at and is_early(candidate) and not candidate.pending.is_restatement:
        due = f"{close.due_at.astimezone(ZoneInfo(close.zone)):%H:%M} {close.zone}"
        asker = close.asked_by or candidate.caller
        yield Result("time", Outcome.SECOND_PERSON, f"It was asked for before its close at {due}.", asker, close.due_at)
    else:
        yield Result("time", Outcome.PASSED, "The day has closed." if close.due_at else "The day has come.")


def inputs(candidate: Candidate) -> Iterator[Result]:
    shortfall, close, now = shortfall_of(candidate.pending), candidate.close, timezone.now()
    is_in_time = close.late_at and close.cut_off_at and now < close.cut_off_at and not is_early(candidate)
    if shortfall.is_awaited and is_in_time:
        until = close.late_at if close.late_at and now < close.late_at else close.cut_off_at
        yield Result("inputs", Outcome.WAITING, str(shortfall), retry_at=until)
    elif shortfall.exceeds(candidate.definition.policies.carry_up_to_percent):
        yield Result("inputs", Outcome.SIGN_OFF, f"{shortfall} The last values stand in.")
    elif shortfall.is_awaited:
        yield Result(CARRIED, Outcome.PASSED, f"{shortfall} The last values stand in.")
    else:
        yield Result("inputs", Outcome.PASSED, str(shortfall) or "Every close and fixing that was expected has come.")
