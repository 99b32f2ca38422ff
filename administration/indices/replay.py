"""Calculating from the ledger, and finding the state that an index was in on any day."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Protocol

from django.db.models import Q

from administration.indices.levels import PublishedLevels
from administration.indices.models import CachedState, Run
from administration.ledger.errors import TamperingError
from administration.marketdata.market import LedgerMarket
from administration.marketdata.stored import Proposed
from calculation.definition.schema import Definition
from calculation.engine import Calculation, calculate
from calculation.market.data import MarketData
from calculation.starts import start_date
from calculation.state import State


class RunMarket(LedgerMarket):
    index_levels: PublishedLevels

    def __init__(self, definition: Definition, position: int, proposed: Proposed = ()) -> None:
        super().__init__(position, PublishedLevels(definition.underlying_indices, position), proposed)

    @property
    def used(self) -> list[int]:
        return sorted(self.loads.used | self.index_levels.used)


class StateStore(Protocol):
    def find(self, digest: str) -> State | None: ...

    def keep(self, states: Iterable[State]) -> None: ...


class StateCache:
    def find(self, digest: str) -> State | None:
        encoded = CachedState.objects.filter(sha256=digest).values_list("encoded", flat=True).first()
        try:
            state = None if encoded is None else State.decode(bytes(encoded))
        except (ValueError, KeyError, TypeError):
            return None
        return state if state and state.digest == digest else None

    def keep(self, states: Iterable[State]) -> None:
        rows = {state.digest: CachedState(state.digest, state.encoded) for state in states}
        CachedState.objects.bulk_create(
            rows.values(), update_conflicts=True, unique_fields=["sha256"], update_fields=["encoded"]
        )


def year_by_year(
    definition: Definition, opening: State | None, market: MarketData, through: date
) -> Iterator[Calculation]:
    """Cutting at each year's end changes no bit. It bounds memory, and leaves states from which a replay can begin."""
    first = opening.day if opening else start_date(definition, market, market.calendar(definition.calendar))
    any_days = False
    for year in range(min(first.year, through.year), through.year + 1):
        piece = calculate(definition, opening, market, min(date(year, 12, 31), through))
        opening, any_days = piece.state, any_days or bool(len(piece.days))
        if len(piece.days):
            yield piece
    if not any_days:
        yield piece


def run_in_force(index_id: str, day: date, before: int | None = None) -> Run:
    """The last run, of those before a position, that calculated `day`."""
    runs = Run.objects.filter(Q(opening_day__lt=day) | Q(opening_day=None), index_id=index_id)
    runs = runs if before is None else runs.filter(position__lt=before)
    return runs.select_related("definition_version").order_by("-position")[0]


def opening_state(run: Run, store: StateStore) -> State | None:
    if run.opening_day is None:
        return None
    state = store.find(run.opening_state)
    state = state or state_on(run_in_force(run.index_id, run.opening_day, run.position), run.opening_day, store)
    return _checked(state, run.opening_state, run)


def state_on(run: Run, day: date, store: StateStore) -> State:
    """The state after `day` as `run` had it: replayed from the nearest state that the store still holds."""
    steps = []
    while True:
        steps.append((run, day))
        kept = (store.find(digest) for on, digest in sorted(run.states.items(), reverse=True) if on <= day.isoformat())
        state = next(filter(None, kept), None) or (store.find(run.opening_state) if run.opening_day else None)
        if state or run.opening_day is None:
            break
        day = run.opening_day
        run = run_in_force(run.index_id, day, run.position)
    for run, day in reversed(steps):
        if state is None or state.day < day:
            for piece in year_by_year(run.definition, state, RunMarket(run.definition, run.known_at), day):
                state = piece.state
                if recorded := run.states.get(state.day.isoformat()):
                    store.keep([_checked(state, recorded, run)])
    assert state is not None
    return state


def _checked(state: State, recorded: str, run: Run) -> State:
    if state.digest != recorded:
        raise TamperingError(f"A replay does not give the state of {state.day} that {run} recorded; run `verify`")
    return state
