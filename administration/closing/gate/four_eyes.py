"""Checks that the level depends on nothing that one person chose alone."""

from collections.abc import Iterator

from administration.closing.gate.candidate import Candidate, Outcome, Result
from administration.indices.runs.four_eyes import depended_on, open_choices, without
from administration.indices.runs.holds import any_in_doubt
from administration.indices.runs.replay import RunMarket
from administration.marketdata.models import Choice
from calculation.engine import Calculation, calculate
from calculation.errors import IndexLedgerError


def four_eyes(candidate: Candidate) -> Iterator[Result]:
    known, opening = candidate.known, candidate.pending.opening
    assert opening is not None
    # A finding may have been accepted since the batch began, and its choice must then be seen with it.
    choices = open_choices() if any_in_doubt(known) else known.once("open choices", open_choices)
    depended = depended_on(candidate.index, choices, candidate.pending.market.loads.asked, opening.day, candidate.day)
    other = _without(candidate, depended) if depended and all(each.events for each in depended) else None
    if not depended or (
        other and other.state.digest == candidate.result.state.digest and not _mends_a_finding(depended)
    ):
        is_on = candidate.definition.policies.four_eyes
        detail = (
            "It depends on nothing that one person chose alone." if is_on else "Its policies ask for no second person."
        )
        yield Result("four eyes", Outcome.PASSED, detail)
        return
    for choice in depended:
        alone = other if len(depended) == 1 else _without(candidate, [choice]) if choice.events else None
        effect = (
            f" Without it the level would be {alone.published(candidate.definition.rounding.level)[-1]}."
            if alone
            else ""
        )
        if other and len(depended) > 1:
            effect += (
                f" Without any of these choices it would be {other.published(candidate.definition.rounding.level)[-1]}."
            )
        detail = f"{choice.description.rstrip('.')} (choice {choice.position}, by {choice.actor}).{effect}"
        yield Result(f"choice {choice.position}", Outcome.SECOND_PERSON, detail, choice.actor)


def _mends_a_finding(choices: list[Choice]) -> bool:
    """A doubted value that was replaced by itself changes nothing, but is still no longer in doubt."""
    return any(each.cause not in each.events for each in choices)


def _without(candidate: Candidate, choices: list[Choice]) -> Calculation | None:
    market = RunMarket(candidate.definition, without(choices, candidate.known.position))
    try:
        result = calculate(candidate.definition, candidate.pending.opening, market, candidate.day)
    except IndexLedgerError:  # It cannot be calculated without them, so it certainly depends on them.
        return None
    return result if result.days.tolist() == [candidate.day] else None  # A closure changes the days themselves.
