"""A file from the party, checked at once and in full. Nothing is recorded."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import pyarrow as pa

from administration.marketdata.readers.aliases import with_aliases_resolved
from administration.marketdata.readers.kinds import ALIASES, INSTRUMENTS, SCORES, WEIGHTS
from administration.marketdata.readers.options import Options
from administration.marketdata.readers.reading import Reading, read
from calculation.errors import IndexLedgerError
from calculation.mandate.review import Review, Standing, Verdict, review
from calculation.mandate.rows import Breach, shown
from calculation.schedules import Rebalance
from governance.selection.family import Family


class BreachError(IndexLedgerError):
    code = "breach"

    def __init__(self, breaches: list[Breach]) -> None:
        super().__init__("\n".join(map(str, breaches)))
        self.breaches = breaches

    def details(self) -> list[dict[str, object]]:
        return [{"cause": str(breach), **breach._asdict()} for breach in self.breaches]


@dataclass(frozen=True)
class Checked:
    rebalance: Rebalance
    reading: Reading
    standing: Standing
    review: Review
    breaches: list[Breach]

    @property
    def verdicts(self) -> list[dict[str, Any]]:
        return list(map(_plain, self.review.verdicts))


def rebalance_for(family: Family, selection_day: date | None, extraordinary_on: date | None = None) -> Rebalance:
    """An open ordinary selection, or a rebalance on `extraordinary_on` that is fixed on `selection_day`."""
    if extraordinary_on is None:
        offered = family.open_selections()
        if found := [each for each in offered if selection_day in (None, each.selection_day)]:
            return found[0]
        days = " or ".join(str(each.selection_day) for each in offered)
        raise IndexLedgerError(f"{selection_day} is not an open Selection Day{f'; expected {days}' if days else ''}")
    if selection_day is None or family.last_date is None or not family.last_date < selection_day <= extraordinary_on:
        raise IndexLedgerError(
            f"An extraordinary rebalance is fixed after the last close ({family.last_date}), "
            "and no later than it takes effect"
        )
    calendar = family.timetable(selection_day, extraordinary_on).calendar
    if not (calendar.is_open(selection_day) and calendar.is_open(extraordinary_on)):
        raise IndexLedgerError("An extraordinary rebalance is fixed and takes effect on calculation days")
    for ordinary in family.selections(date(selection_day.year - 1, 1, 1), extraordinary_on):
        if ordinary.rebalance_day >= selection_day:
            raise IndexLedgerError(
                f"It would overlap the ordinary rebalance of {ordinary.selection_day} to {ordinary.rebalance_day}"
            )
    return Rebalance(extraordinary_on, selection_day, extraordinary_on, extraordinary=True)


def check(family: Family, rebalance: Rebalance, content: bytes, file: str, options: Options) -> Checked:
    reading, day = read(SCORES, content, file, options), rebalance.selection_day
    market, standing = family.market(day, day), family.standing(rebalance)
    dated = pa.table(
        {
            "date": pa.repeat(day, len(reading.table)),
            "instrument": reading.table["instrument"],
            "weight": pa.repeat(0.0, len(reading.table)),
        }
    )
    known = [market.loads.records(INSTRUMENTS, None)], [market.loads.records(ALIASES, None)]
    (named,) = with_aliases_resolved([Reading(WEIGHTS, file, content, dated, reading.lines, reading.members)], *known)
    rows = reading.table.set_column(0, "instrument", named.table["instrument"]).to_pylist()
    result = review(family.mandate, rows, standing)

    held = [verdict.instrument for verdict in result.verdicts if verdict.weight]
    listed, left, priced = market.instruments(held), market.exits(held, day), market.prices.names()
    breaches = [
        Breach(name, "The instrument is known", "unknown", "listed by operations first")
        for name in held
        if name not in listed
    ]
    breaches += [
        Breach(name, "The instrument has prices", "none", "priced first") for name in listed if name not in priced
    ]
    breaches += [
        Breach(name, "The instrument is still traded", f"left on {when}", "without weight")
        for name, when in left.items()
    ]
    return Checked(rebalance, reading, standing, result, [*breaches, *result.breaches])


def _plain(verdict: Verdict) -> dict[str, Any]:
    return {
        "instrument": verdict.instrument,
        "weight": shown(verdict.weight),
        "present_group": verdict.present_group,
        "group": verdict.group,
        "combined_ratio": None if verdict.ratio is None else shown(verdict.ratio),
        "in_pool": verdict.in_pool,
        "failed_screens": [f"{breach.rule}: {breach.value}" for breach in verdict.failures],
        "exception": verdict.exception and list(verdict.exception),
        "initial_scores": {name: list(scores) for name, scores in verdict.initial_scores.items()},
    }
