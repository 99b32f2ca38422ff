"""A whole submission against its mandate. Every breach is reported, not just the first."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby

from calculation.definition.mandate import NEWCOMER, OUT, RATIO, Mandate
from calculation.mandate.rows import (
    Breach,
    Row,
    Unreadable,
    UnusableError,
    as_weight,
    described,
    exact,
    per_cent,
    shown,
)
from calculation.mandate.scoring import Score, score
from calculation.mandate.screening import Failure, initial_scores, screen_all
from calculation.matching import normalised

GROUND, GROUND_REASON = "exception_ground", "exception_reason"


@dataclass(frozen=True)
class Standing:
    """What went before a submission."""

    day: date
    targets: Mapping[str, float] = field(default_factory=dict)  # the members, at their last target weights
    groups: Mapping[str, str] = field(default_factory=dict)  # where they are on record
    drifted: Mapping[str, float] = field(default_factory=dict)
    pool: Collection[str] | None = None  # none when this submission runs the screens itself
    is_first: bool = False


@dataclass
class Verdict:
    instrument: str
    weight: Decimal
    present_group: str | None
    group: str | None = None
    ratio: Decimal | None = None
    in_pool: bool = True
    failures: list[Breach] = field(default_factory=list)  # of the screens
    exception: tuple[str, str] | None = None  # its ground and reason
    initial_scores: dict[str, tuple[str, str]] = field(default_factory=dict)  # suggested, and final


@dataclass(frozen=True)
class Review:
    verdicts: list[Verdict]
    breaches: list[Breach]
    cash: Decimal


def review(mandate: Mandate, cells: Sequence[Mapping[str, float | str | None]], standing: Standing) -> Review:
    rows = [Row(mandate, each) for each in cells]
    failures = screen_all(mandate, rows, standing.day) if standing.pool is None else {}
    verdicts, breaches = [], list[Breach]()
    for row in rows:
        is_member = row.instrument in standing.targets
        stated = str(row.cells["group"]) if row.has("group") else None
        present = standing.groups.get(row.instrument, stated) if is_member else None
        verdict = Verdict(row.instrument, as_weight(row.number("weight")) if row.has("weight") else Decimal(), present)
        verdict.initial_scores = {
            name: (initial, str(row.cells.get(name) or "")) for name, initial in initial_scores(mandate, row).items()
        }
        verdicts.append(verdict)
        matters = mandate.scoring and (is_member or verdict.weight)
        if matters and (stated not in (None, OUT, present) or (is_member and present is None)):
            expected = present or ("given for a member" if is_member else "empty for a newcomer")
            breaches.append(Breach(row.instrument, "Present group", stated or "empty", expected))
        breaches += _admit(mandate, row, verdict, failures.get(row.instrument, []), standing)
        try:
            breaches += _weigh(mandate, row, verdict, standing)
        except UnusableError as error:
            breaches.append(error.breach)
    if mandate.scoring or mandate.unchanged:
        absent = standing.targets.keys() - {row.instrument for row in rows}
        breaches += [Breach(name, "Every member is reviewed", "not listed", "listed") for name in sorted(absent)]
    cash = as_weight(1 - sum((verdict.weight for verdict in verdicts), Decimal()), 10)
    return Review(verdicts, [*_with_empty_cells_together(breaches), *_caps(mandate, verdicts, cash, standing)], cash)


def _with_empty_cells_together(breaches: list[Breach]) -> Iterator[Breach]:
    for (name, is_empty), run in groupby(breaches, lambda each: (each.instrument, each[2:] == ("empty", "given"))):
        if is_empty:
            yield Breach(name, ", ".join(each.rule for each in run), "empty", "given")
        else:
            yield from run


def _admit(
    mandate: Mandate, row: Row, verdict: Verdict, failures: list[Failure], standing: Standing
) -> Iterator[Breach]:
    """Whether it is in the pool. Failing a screen is a breach only for a stock that is given a weight."""
    if standing.pool is not None:
        verdict.in_pool = not mandate.screens or row.instrument in standing.pool or row.instrument in standing.targets
        if verdict.weight and not verdict.in_pool:
            yield Breach(
                row.instrument, "Newcomers come from the pool", "not in it", "in the pool of the last reconstitution"
            )
        return
    verdict.failures = [breach for _, breach in failures]
    if any(screen.admits_exception for screen, _ in failures) and (row.has(GROUND) or row.has(GROUND_REASON)):
        grounds, given = (
            {normalised(ground): ground for ground in mandate.exception_grounds},
            str(row.cells.get(GROUND) or ""),
        )
        if normalised(given) not in grounds:
            yield Breach(
                row.instrument, "Ground of the exception", given or "empty", " or ".join(grounds.values()) or "empty"
            )
        elif not row.has(GROUND_REASON):
            yield Breach(row.instrument, "Reason for the exception", "empty", "given")
        else:
            verdict.exception = grounds[normalised(given)], row.text(GROUND_REASON)
    unexcused = [breach for screen, breach in failures if not (verdict.exception and screen.admits_exception)]
    verdict.in_pool = not unexcused
    # A member must not be dropped for a value that was merely left out or mistyped.
    is_member = row.instrument in standing.targets
    yield from (breach for breach in unexcused if verdict.weight or (is_member and isinstance(breach, Unreadable)))


def _weigh(mandate: Mandate, row: Row, verdict: Verdict, standing: Standing) -> Iterator[Breach]:
    name, weight, scoring = row.instrument, verdict.weight, mandate.scoring
    is_member = name in standing.targets
    if scoring and not verdict.in_pool and not weight:
        verdict.group = OUT
        return
    if scoring and (weight or is_member or any(map(row.has, scoring.columns))):
        scored = score(scoring, row, verdict.present_group)
        verdict.ratio, verdict.group = scored.ratio, scored.group
        if scored.group == OUT:
            yield from [_excluded(mandate, row, scored)] if weight else []
            return
        if scored.group != verdict.present_group and (weight or is_member):
            band, rule = scoring.groups[scored.group], scored.move.rule if scored.move else "Entry"
            lowest, highest = exact(band.min_weight), exact(band.max_weight)
            if not lowest <= weight <= highest:
                yield Breach(
                    name,
                    f"{rule}: weight in the {scored.group} group",
                    per_cent(weight),
                    f"{per_cent(lowest)} to {per_cent(highest)}",
                )
            return
    if is_member and mandate.unchanged and (scoring or weight):
        target, tolerance = as_weight(exact(standing.targets[name])), exact(mandate.unchanged.tolerance)
        drifted = exact(standing.drifted[name]) if name in standing.drifted else None
        if weight != target and not (weight and drifted is not None and abs(weight - drifted) <= tolerance):
            near = (
                ""
                if drifted is None
                else f", or within {shown(tolerance * 100)} points of its drifted {per_cent(drifted)}"
            )
            yield Breach(
                name, "A member's weight is unchanged", per_cent(weight), f"its last target of {per_cent(target)}{near}"
            )


def _excluded(mandate: Mandate, row: Row, scored: Score) -> Breach:
    assert mandate.scoring is not None
    move = scored.move or [each for each in mandate.scoring.moves if NEWCOMER in each.of][-1]
    values = ", ".join(
        f"{column} {shown(scored.ratio if column == RATIO else row.number(column))}" for column in move.when
    )
    limits = " and ".join(f"{column} {described(bounds)}" for column, bounds in move.when.items())
    return Breach(row.instrument, move.rule, values, f"without weight, given {limits}" if scored.move else limits)


def _caps(mandate: Mandate, verdicts: list[Verdict], cash: Decimal, standing: Standing) -> Iterator[Breach]:
    cap = exact(mandate.max_weight)
    yield from (
        Breach(each.instrument, "Cap on one weight", per_cent(each.weight), f"at most {per_cent(cap)}")
        for each in verdicts
        if each.weight > cap
    )
    if limits := mandate.concentration:
        threshold, most = exact(limits.above), exact(limits.max_total)
        large = [each for each in verdicts if each.weight > threshold]
        if (together := as_weight(sum((each.weight for each in large), Decimal()), 10)) > most:
            names = ", ".join(each.instrument for each in large)
            yield Breach(
                names,
                f"Cap on the weights above {per_cent(threshold)}",
                per_cent(together),
                f"at most {per_cent(most)}",
            )
    if cash < 0:
        yield Breach("", "Cash", per_cent(cash), "at least 0%")
    elif standing.is_first and mandate.first_cash is not None and cash != exact(mandate.first_cash):
        yield Breach("", "Cash in the first composition", per_cent(cash), per_cent(exact(mandate.first_cash)))
    elif cash == 1:
        yield Breach("", "Cash", "100%", "less, with a weight for at least one stock")
