"""Checks that a correction which is open or was rejected does not reach the level unseen."""

from collections.abc import Iterator
from datetime import date, timedelta

import pyarrow.compute as pc

from administration.accounts.actors import is_account
from administration.closing.gate.candidate import Candidate, Outcome, Result
from administration.indices.events import LevelsSettled
from administration.indices.models import Index
from administration.indices.runs.replay import RunMarket, handed_over, run_in_force
from administration.indices.runs.restating import causes_of, recalculated
from administration.indices.runs.staleness import names_that_restate
from administration.ledger import blobs
from administration.ledger.models import Event
from administration.marketdata.changes import changes, touches
from administration.marketdata.kinds.actions import ACTIONS
from administration.marketdata.market import LedgerMarket
from administration.marketdata.models import Load
from administration.marketdata.stored import LoadsKnown
from calculation.arrays import ONE_DAY
from calculation.definition.schema import Definition
from calculation.engine import Calculation, calculate
from calculation.errors import IndexLedgerError
from calculation.state import State

_LOOK_BACK = timedelta(days=100)
_CHECK = "undecided changes"


def undecided_changes(candidate: Candidate) -> Iterator[Result]:
    """Compare the level with the one that the unchanged data gives, and with the one that a restatement would."""
    index = candidate.index
    is_open = bool(index.unapplied_from or candidate.unapplied_from)
    if not is_open and not _was_just_rejected(index):
        yield Result(_CHECK, Outcome.PASSED, "No correction is open, and none was just rejected.")
        return
    alternatives = {f"Without the {'undecided' if is_open else 'rejected'} change": _without_the_change}
    if is_open:
        alternatives["After a restatement"] = _after_a_restatement
    for words, alternative in alternatives.items():
        try:
            other = alternative(candidate)
        except IndexLedgerError as error:
            yield Result(_CHECK, Outcome.SIGN_OFF, f"{words} it could not be calculated: {error}.")
            continue
        if other is not None:
            yield _compared(candidate, words, other)


def repeated_actions(candidate: Candidate) -> Iterator[Result]:
    """An action that a published level took up, and whose ex-date then moved to today, would apply twice."""
    opening, known = candidate.pending.opening, candidate.known
    applied = candidate.result.records.get("adjustments")
    if opening is None or applied is None:
        return
    gone = known.once(("actions gone", opening.day), lambda: _gone(known, opening.day))
    names = sorted({name for _, name, _ in gone}.intersection(applied["instrument"].tolist()))
    today = (
        {(each.instrument, each.type) for each in candidate.market.actions(names, opening.day, candidate.day)}
        if names
        else ()
    )
    for day, name, kind in sorted(each for each in gone if each[1:] in today):
        then = LedgerMarket(run_in_force(candidate.index.id, day).known_at).actions([name], day - ONE_DAY, day)
        if kind in then.type.tolist():
            detail = (
                f"The {kind.replace('_', ' ')} of {name} was applied on {day}, has been taken off that date, and would "
                "now apply again. Restate the earlier days, or give it back its date."
            )
            yield Result("repeated action", Outcome.SECOND_PERSON, detail)


def _gone(known: LoadsKnown, through: date) -> set[tuple[date, str, str]]:
    """Return the recent actions that were once loaded, and have been cancelled or withdrawn."""
    after, loads = through - _LOOK_BACK, known.again()
    withdrawn = Load.objects.filter(kind=ACTIONS.name, withdrawn_at__lte=known.position, last_date__gt=after)
    cancelled = loads.records(ACTIONS, None, after, through).filter(pc.field("status").is_valid())
    tables = [cancelled, *(blobs.fetch_table(each.table) for each in withdrawn.filter(first_date__lte=through))]
    keys = {tuple(row.values()) for table in tables for row in table.select(ACTIONS.key).to_pylist()}
    if not (keys := {each for each in keys if after < each[0] <= through}):
        return set()
    standing = LedgerMarket(loads).actions(sorted({name for _, name, _ in keys}), after, through)
    return keys - {each[:3] for each in standing}


def _was_just_rejected(index: Index) -> bool:
    """A person settled a case since the last run, and no run followed, as one would have for any other decision."""
    if index.last_run is None or index.settled_at <= index.last_run.known_at:
        return False
    settled = Event.objects.filter(subject=index.id, type=LevelsSettled.type_name, position__gt=index.last_run_id)
    is_rejection = (is_account(each.actor) and each.content["through"] > index.last_run.known_at for each in settled)
    return any(is_rejection)


def _without_the_change(candidate: Candidate) -> Calculation | None:
    index, known = candidate.index, candidate.known
    assert index.last_run is not None
    since, last_day, names = index.last_run.known_at, index.last_run.last_day, names_that_restate(index)
    kinds = [kind for kind in names if any(changes({kind: names[kind]}, since, known, last_day))]
    if not kinds:
        return None
    undone = {each.position: last_day for each in touches(since, known, kinds, last_day)}
    market = RunMarket(candidate.definition, LoadsKnown(known.position, undone=undone))
    return calculate(candidate.definition, candidate.last_published or candidate.pending.opening, market, candidate.day)


def _after_a_restatement(candidate: Candidate) -> Calculation | None:
    index, known = candidate.index, candidate.known

    def restated() -> tuple[State, Definition] | None:
        if not (causes := causes_of(index, known.position, known)):
            return None  # It only stands on an index that is under review, and that one's close has its own check.
        last = recalculated(
            index, min(each.first_day for each in causes), lambda rules: RunMarket(rules, known.again())
        )[-1]
        return last.closing, last.version.definition

    if (found := known.once(("restated", index.id, index.last_run_id), restated)) is None:
        return None
    opening = handed_over(*found, candidate.definition, candidate.market)
    return calculate(candidate.definition, opening, candidate.market, candidate.day)


def _compared(candidate: Candidate, words: str, other: Calculation) -> Result:
    if other.state.day != candidate.day or not len(other.days) or not other.levels[-1]:
        return Result(_CHECK, Outcome.SIGN_OFF, f"{words} it would have no level above zero on this day.")
    size = 10_000 * float(candidate.result.levels[-1] / other.levels[-1] - 1)
    level = other.published(candidate.definition.rounding.level)[-1]
    is_material = abs(size) > candidate.definition.policies.undecided_basis_points + 1e-6
    detail = f"{words} it would be {level}; this level differs from that by {size:+.2f} basis points."
    return Result(_CHECK, Outcome.SIGN_OFF if is_material else Outcome.PASSED, detail)
