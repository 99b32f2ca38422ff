"""Checks for findings on the data, for what the calculation itself remarked, and for unusual moves."""

from collections.abc import Iterator

import numpy as np

from administration.closing.gate.candidate import Candidate, Outcome, Result
from administration.indices.models import Announcement, Index
from administration.indices.runs.holds import any_in_doubt, held_by, holding
from calculation.attribution import attribution_of
from calculation.blocks.day import BlockDay
from calculation.definition.schema import Definition
from calculation.engine import Calculation


def findings(candidate: Candidate) -> Iterator[Result]:
    index, known = candidate.index, candidate.known
    asked = candidate.pending.market.loads.asked
    if any_in_doubt(known) and (found := holding(index, asked, candidate.day, known.position)):
        yield Result("findings", Outcome.HELD, f"{held_by(index.id, found)}.")
    else:
        yield Result("findings", Outcome.PASSED, "No finding on its data is open.")


def remarks(candidate: Candidate) -> Iterator[Result]:
    definition, result = candidate.definition, candidate.result
    texts = [f"{message}." for message in result.records.get("findings", {"message": ()})["message"]]
    texts += ["The level has reached zero."] * result.state.ended
    texts += ["Its rebalance was not announced."] * _has_unannounced_rebalance(definition, result)
    if definition.underlying_indices:
        withheld = Index.objects.filter(id__in=definition.underlying_indices, withheld__contains=[candidate.day])
        names = withheld.values_list("id", flat=True)
        texts += [f"The level of {name} is withheld, so its last is carried." for name in names]
    return (Result("calculation", Outcome.SIGN_OFF, text) for text in texts)


def tolerances(candidate: Candidate) -> Iterator[Result]:
    definition = candidate.definition
    return tolerances_of(BlockDay(definition.block_order[-1], definition, candidate.pending.opening, candidate.result))


def tolerances_of(day: BlockDay) -> Iterator[Result]:
    """Test the published block's move, and its constituents' contributions, against the index's policies."""
    policies = day.definition.policies
    move = day.level / day.level_before - 1
    yield _within("move", f"The index moves by {move:+.2%}", move, policies.move_tolerance_percent)
    name, net = largest_contribution(day, policies.constituent_move_percent)
    if name:
        about = f"{name} contributes {net:+.2%} net of the market"
        yield _within("contribution", about, net, policies.contribution_tolerance_percent)
    else:
        usual = f"No constituent moves by more than {policies.constituent_move_percent:g}% net of the market."
        yield Result("contribution", Outcome.PASSED, usual)


def largest_contribution(day: BlockDay, usual_percent: float) -> tuple[str | None, float]:
    """Return the constituent that moved the index most, net of the market, among those whose own move is unusual.

    The market's return is that of the median constituent.
    """
    split = attribution_of(day)
    contributions, is_held = np.sum(list(split.causes.values()), axis=0), split.weights != 0
    if len(split.instruments) < 2:
        return None, 0.0
    net = contributions - split.weights * np.median(contributions[is_held] / split.weights[is_held])
    is_unusual = np.abs(net) > np.abs(split.weights) * usual_percent / 100 + 1e-12
    largest = int(np.argmax(np.abs(net) * is_unusual))
    return (split.instruments[largest], float(net[largest])) if is_unusual.any() else (None, 0.0)


def _within(check: str, about: str, fraction: float, percent: float) -> Result:
    if abs(fraction) * 100 <= percent + 1e-9:
        return Result(check, Outcome.PASSED, f"{about}, within {percent:g}%.")
    return Result(check, Outcome.SIGN_OFF, f"{about}, beyond its tolerance of {percent:g}%.")


def _has_unannounced_rebalance(definition: Definition, result: Calculation) -> bool:
    """Say whether a selection party's weights take effect at this close, although clients were not told of them."""
    supplied = (basket for name, basket in result.baskets.items() if definition.blocks[name].takes_supplied_weights())
    if not (days := {day for basket in supplied for day in basket.rebalanced}):
        return False
    announced = Announcement.objects.filter(family=definition.family_id, selection_day__in=days)
    return days != set(announced.values_list("selection_day", flat=True))
