"""How one version of a level came about."""

from dataclasses import dataclass
from datetime import date

import pyarrow.compute as pc

from administration.indices.models import Index, LevelVersion, Run
from administration.indices.runs.outputs import terms_in
from administration.indices.runs.replay import RunMarket, StateCache, opening_state, state_on
from administration.ledger import blobs
from administration.ledger.errors import TamperingError
from administration.marketdata.models import Load
from calculation.arrays import ONE_DAY
from calculation.attribution import Contribution, contributions
from calculation.engine import Calculation, calculate
from calculation.state import State


@dataclass(frozen=True)
class Explanation:
    terms: dict[str, dict[str, object]]
    contributions: list[Contribution]
    loads: list[Load]
    underlying_runs: list[Run]

    @property
    def load_positions(self) -> list[int]:
        return [load.position for load in self.loads]


def explain(level: LevelVersion, confidential: bool = True) -> Explanation:
    """Return a level's stored terms, with the attribution and inputs that a replay of its one day gives.

    Without `confidential`, it leaves out whatever would disclose a withheld level of the day before.
    """
    if not level.level or level.run.official_level is not None:
        return Explanation({}, [], [], [])
    (row,) = blobs.fetch_table(level.run.output).filter(pc.field("date") == level.date).to_pylist()
    opening, day, market = replay_day(level.run, level.date)
    if day.levels.tolist() != [level.unrounded]:
        raise TamperingError(f"A replay does not give the level of {level}; run `verify`")
    if not confidential and is_withheld(level.index_id, opening):
        return Explanation({name: {"level": block["level"]} for name, block in day.state.blocks.items()}, [], [], [])
    return Explanation(
        terms_in(row),
        contributions(level.run.definition, opening, day) if opening else [],
        list(Load.objects.filter(position__in=market.used).defer("names").order_by("position")),
        list(Run.objects.filter(position__in=market.index_levels.used).order_by("position")),
    )


def is_withheld(index_id: str, state: State | None) -> bool:
    return state is not None and Index.objects.filter(id=index_id, withheld__contains=[state.day]).exists()


def replay_day(run: Run, day: date) -> tuple[State | None, Calculation, RunMarket]:
    """Calculate one of a run's days again. Return the state before it, the result, and the market that it read."""
    is_first = run.first_day is None or day <= run.first_day
    opening = opening_state(run, StateCache()) if is_first else state_on(run, day - ONE_DAY, StateCache())
    market = RunMarket(run.definition, run.known_at)
    return opening, calculate(run.definition, opening, market, day, engine_version=run.engine_version), market
