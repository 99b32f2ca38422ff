"""A level that asks to be published, and what a check can say about it."""

from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from administration.closing.models import Close
from administration.indices.events import GateCheck
from administration.indices.models import Index
from administration.indices.runs.publishing import PendingRun
from administration.indices.runs.replay import RunMarket
from administration.marketdata.stored import LoadsKnown
from calculation.definition.schema import Definition
from calculation.engine import Calculation
from calculation.state import State


class Outcome(StrEnum):
    PASSED = "passed"
    SIGN_OFF = "needs a sign-off"  # by one person who is shown the result
    SECOND_PERSON = "needs a second person"  # besides whoever brought it about, or else besides the first to sign
    WAITING = "waiting"  # for data, until a time
    HELD = "held"  # until the cause is mended; no signature releases it


class Result(NamedTuple):
    check: str
    outcome: Outcome
    detail: str
    made_by: str = ""  # whoever brought about what needs a second person
    retry_at: datetime | None = None

    @property
    def recorded(self) -> GateCheck:
        return GateCheck(check=self.check, outcome=self.outcome.value, detail=self.detail)


@dataclass(frozen=True, eq=False)
class Candidate:
    """One day of a live index, calculated and not yet published."""

    index: Index
    pending: PendingRun  # of this one day
    known: LoadsKnown  # which has been through the data checks
    close: Close  # its times and standing approval; not always a saved row
    caller: str = ""  # whoever asked for it; empty for the timetable
    last_published: State | None = None  # where that is not the day before
    unapplied_from: date | None = None  # the first published day whose inputs have changed

    @property
    def definition(self) -> Definition:
        return self.pending.version.definition

    @property
    def result(self) -> Calculation:
        return self.pending.pieces[-1]

    @property
    def day(self) -> date:
        return self.result.state.day

    @property
    def level(self) -> str:
        return self.result.published(self.definition.rounding.level)[-1]

    @cached_property
    def market(self) -> RunMarket:
        """A market for the checks to read, so that the run records only what the engine used."""
        return RunMarket(self.definition, self.known.again())
