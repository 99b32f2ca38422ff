"""Calculating from the ledger, and finding the state that an index was in on any day."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

import pyarrow as pa
from django.db.models import Q

from administration.indices.models import CachedState, Run
from administration.indices.queries.levels import PublishedLevels
from administration.ledger import blobs
from administration.ledger.errors import TamperingError
from administration.marketdata.market import LedgerMarket
from administration.marketdata.stored import LoadsKnown, Proposed
from calculation.continuing import at_level, under_new_rules
from calculation.definition.schema import Definition
from calculation.engine import ENGINE_VERSION, Calculation, calculate
from calculation.market.data import MarketData
from calculation.starts import start_date
from calculation.state import State


class RunMarket(LedgerMarket):
    """The ledger's market data and the underlying indices' levels, as one run reads them."""

    index_levels: PublishedLevels

    def __init__(self, definition: Definition, known: int | LoadsKnown, proposed: Proposed = ()) -> None:
        position = known if isinstance(known, int) else known.position
        super().__init__(known, PublishedLevels(definition.underlying_indices, position), proposed)

    @property
    def used(self) -> list[int]:
        return sorted(self.loads.used | self.index_levels.used)


class History:
    """Where a replay finds runs, their inputs and their states: in the ledger, and among its own results."""

    def __init__(self) -> None:
        self.states: dict[str, State] = {}

    def run_before(self, run: Run) -> Run:
        """Return the run that calculated the day on which `run` opens."""
        assert run.opening_day is not None
        return run_in_force(run.index_id, run.opening_day, run.position)

    def market_of(self, run: Run) -> MarketData:
        return RunMarket(run.definition, run.known_at)

    def table(self, blob: str) -> pa.Table:
        return blobs.fetch_table(blob)

    def find(self, digest: str) -> State | None:
        return self.states.get(digest)

    def keep(self, states: Iterable[State]) -> None:
        self.states.update((state.digest, state) for state in states)


class StateCache(History):
    """A history that also uses the states kept in the database."""

    def find(self, digest: str) -> State | None:
        encoded = CachedState.objects.filter(sha256=digest).values_list("encoded", flat=True).first()
        return State.decode(bytes(encoded)) if encoded is not None and blobs.digest(bytes(encoded)) == digest else None

    def keep(self, states: Iterable[State]) -> None:
        rows = {state.digest: CachedState(state.digest, state.encoded) for state in states}
        CachedState.objects.bulk_create(
            [rows[digest] for digest in sorted(rows)],
            update_conflicts=True,
            unique_fields=["sha256"],
            update_fields=["encoded"],
        )


def year_by_year(
    definition: Definition,
    opening: State | None,
    market: MarketData,
    through: date,
    engine_version: int = ENGINE_VERSION,
) -> Iterator[Calculation]:
    """Calculate one year at a time. That changes no bit, bounds memory, and leaves states to start a replay from."""
    first = opening.day if opening else start_date(definition, market, market.calendar(definition.calendar))
    any_days = False
    for year in range(min(first.year, through.year), through.year + 1):
        piece = calculate(definition, opening, market, min(date(year, 12, 31), through), engine_version=engine_version)
        opening, any_days = piece.state, any_days or bool(len(piece.days))
        if len(piece.days):
            yield piece
    if not any_days:
        yield piece


def run_in_force(index_id: str, day: date, before: int | None = None, **conditions: bool) -> Run:
    """Return the last run that calculated `day`, among those before a position."""
    runs = Run.objects.filter(Q(opening_day__lt=day) | Q(opening_day=None), index_id=index_id, **conditions)
    runs = runs if before is None else runs.filter(position__lt=before)
    return runs.select_related("definition_version").order_by("-position")[0]


def handed_over(
    state: State, old: Definition, new: Definition, market: MarketData, engine_version: int = ENGINE_VERSION
) -> State:
    """Return the state on which a run under `new` opens. A replay must pass the engine version of that run."""

    def back_test() -> State:
        return deque(year_by_year(new, None, market, state.day, engine_version), maxlen=1)[0].state

    return state if old == new else under_new_rules(state, old, new, back_test, market, engine_version)


def replayed(run: Run, opening: State | None, through: date, history: History) -> Iterator[Calculation]:
    """Calculate a run again, on the data and under the engine version that it recorded."""
    for piece in year_by_year(run.definition, opening, history.market_of(run), through, run.engine_version):
        if run.official_level is not None and piece.state.day == run.last_day:
            piece = replace(piece, state=at_level(piece.state, run.definition, run.official_level))
        yield piece


def opening_state(run: Run, history: History) -> State | None:
    """Return the state on which a run opened, or None if it began at the start date."""
    if run.opening_day is None:
        return None
    if (state := history.find(run.opening_state)) is None:
        before = history.run_before(run)
        closing = state_on(before, run.opening_day, history)
        state = handed_over(closing, before.definition, run.definition, history.market_of(run), run.engine_version)
        history.keep([_checked(state, run.opening_state, run)])
    return state


def state_on(run: Run, day: date, history: History) -> State:
    """Return the state after `day` as `run` had it, by replaying from the nearest state that is still kept."""
    steps = []
    while True:
        steps.append((run, day))
        states = sorted(run.states.items(), reverse=True)
        kept = (history.find(digest) for on, digest in states if on <= day.isoformat())
        state = next(filter(None, kept), None) or (history.find(run.opening_state) if run.opening_day else None)
        if state or run.opening_day is None:
            break
        day, run = run.opening_day, history.run_before(run)
    before = run
    for run, day in reversed(steps):
        if state and run is not before:
            state = handed_over(state, before.definition, run.definition, history.market_of(run), run.engine_version)
        if state is None or state.day < day:
            for piece in replayed(run, state, day, history):
                state = piece.state
                if recorded := run.states.get(state.day.isoformat()):
                    history.keep([_checked(state, recorded, run)])
        before = run
    assert state is not None
    return state


def _checked(state: State, recorded: str, run: Run) -> State:
    if state.digest != recorded:
        raise TamperingError(f"A replay does not give the state of {state.day} that {run} recorded; run `verify`")
    return state
