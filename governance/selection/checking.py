"""A file from the party, checked at once and in full. Nothing is recorded."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from math import isnan
from typing import Any

import pyarrow as pa

from administration.marketdata.kinds.aliases import ALIASES
from administration.marketdata.kinds.instruments import INSTRUMENTS
from administration.marketdata.kinds.scores import SCORES
from administration.marketdata.kinds.weights import WEIGHTS
from administration.marketdata.readers.aliases import with_aliases_resolved
from administration.marketdata.readers.options import Options
from administration.marketdata.readers.reading import Reading, read
from calculation.arrays import as_days
from calculation.errors import IndexLedgerError
from calculation.mandate.review import Review, Standing, Verdict, review
from calculation.mandate.rows import Breach, shown
from calculation.market.fx import exchange_rates
from calculation.schedules import Rebalance
from governance.selection.family import Family
from governance.selection.models import Submission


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
    corrects: bool = False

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
    require_no_overlap(family, selection_day, extraordinary_on)
    return Rebalance(extraordinary_on, selection_day, extraordinary_on, extraordinary=True)


def rebalance_to_correct(family: Family, selection_day: date | None) -> Rebalance:
    """Return the selection of that day, or else the latest, among those that only a correction can replace."""
    offered = family.correctable_selections()
    if found := [each for each in offered if selection_day in (None, each.selection_day)]:
        return found[0]
    days = " or ".join(str(each.selection_day) for each in offered[:5])
    expected = f"; expected a day such as {days}" if days else ""
    raise IndexLedgerError(
        f"{family.id} has no weights to correct{f' for {selection_day}' if selection_day else ''}{expected}"
    )


def require_no_overlap(family: Family, selection_day: date, rebalance_day: date) -> None:
    """Shares that were fixed before an extraordinary rebalance would undo it."""
    accepted = Submission.objects.filter(family=family.id, extraordinary=True, status__in=Submission.IN_FORCE)
    others: list[Rebalance | Submission] = [
        *family.selections(date(selection_day.year - 1, 1, 1), rebalance_day),
        *accepted.exclude(selection_day=selection_day).filter(selection_day__lte=rebalance_day),
    ]
    for other in others:
        if other.rebalance_day >= selection_day:
            raise IndexLedgerError(f"It would overlap the rebalance of {other.selection_day} to {other.rebalance_day}")


def check(
    family: Family, rebalance: Rebalance, content: bytes, file: str, options: Options, corrects: bool = False
) -> Checked:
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
    breaches = [*market_breaches(family, held, day), *result.breaches]
    return Checked(rebalance, reading, standing, result, breaches, corrects)


def later_breaches(submission: Submission) -> list[Breach]:
    """Return what has made a submission invalid since it was checked. Once its shares are fixed, nothing can."""
    if submission.status not in (*Submission.UNDECIDED, Submission.Status.ACCEPTED):
        return []
    held = [each["instrument"] for each in submission.held]
    return list(market_breaches(Family.named(submission.family), held, submission.selection_day))


def market_breaches(family: Family, held: list[str], day: date) -> Iterator[Breach]:
    """What would keep the weights from becoming shares on `day`."""
    market, currency = family.market(day, day), family.definition.currency
    listed, left = market.instruments(held), market.exits(held, day)
    quoted = {each.currency for each in listed.values()}
    rates = {code: exchange_rates(market.fx, code, currency, as_days([day]), None)[0][0] for code in quoted}
    for name in held:
        if name not in listed:
            yield Breach(name, "The instrument is known", "unknown", "listed by operations first")
        elif name in left:
            yield Breach(name, "The instrument is still traded", f"left on {left[name]}", "without weight")
        elif not market.prices.last_quote([name], day):
            yield Breach(name, "The instrument has a close", "none", f"priced by {day}")
        elif isnan(rates[listed[name].currency]):
            yield Breach(name, "Its currency has a rate", listed[name].currency, f"convertible into {currency}")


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
