"""What clients are told of a correction. Every line about one index names it, so that others' readers do not get it."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from administration.indices.models import Index
from administration.indices.queries.explaining import replay_day
from administration.indices.runs.replay import run_in_force
from administration.ledger.log import Act
from administration.publication.notices import give_notice
from administration.publication.reviews import REVIEW, announced_reviews, first_day_under_review
from governance.approvals.models import Proposal
from governance.cases import handling
from governance.cases.models import Case
from governance.cases.steps import CaseStep, long_text
from governance.corrections import reviewing
from governance.corrections.impact import Affected, Impact, IndexImpact

_DAYS_LISTED, _NAMES_LISTED = 100, 100


class AnnounceReview(CaseStep):
    name, title, kinds = "announce-review", "Give notice of the review", (reviewing.CORRECTION,)
    introduction = "Clients are told which levels are under review, and public pages mark them until it is decided."
    reason = long_text("What is being reviewed", "As the notice will describe it.")

    @classmethod
    def applies(cls, target: Case) -> bool:
        return super().applies(target) and _unannounced(target) != []

    def perform(self, data: dict[str, Any], act: Act) -> str:
        indices = _unannounced(self.target)
        periods = [f"{index.id}: from {first_day_under_review(index)}." for index in indices]
        paragraphs = [act.reason, "\n".join(["These levels are under review, and may be restated:", *periods])]
        handling.update(self.target, "Gave notice of the review", act)
        give_notice(REVIEW, indices, paragraphs, act, self.target.position)
        return self.back


def _unannounced(case: Case) -> list[Index]:
    under_review = list(Index.objects.filter(id__in=case.indices).exclude(unapplied_from=None).order_by("id"))
    announced = announced_reviews(under_review)
    return [index for index in under_review if index.id not in announced]


def notice_decision(
    case: Case, plan: list[Affected], impact: Impact, proposal: Proposal, before: int, act: Act
) -> None:
    """Give notice of a restatement or a correction from now on, which took effect after the position `before`."""
    is_restated = proposal.content["decision"] == "restate"
    effect = "The restated period:" if is_restated else "The published levels stand. They differ from the right ones:"
    paragraphs = [f"The error: {proposal.reason}", f"The policy: {reviewing.route(case, impact)[1]}"]
    paragraphs.append("\n".join([effect, *(f"{each.index}: {each}." for each in impact.indices)]))
    if not is_restated:
        paragraphs.append("\n".join(f"{each.index.id}: {_way_on(each, plan)}." for each in plan))
    if members := [line for each in impact.indices for line in _changes_of_membership(each, before)]:
        paragraphs.append("\n".join(members))
    if levels := [line for each in impact.indices for line in _old_and_new(each)] if is_restated else []:
        paragraphs.append("\n".join(["Old and new levels:", *levels]))
    kind = "restatement" if is_restated else "correction"
    give_notice(kind, [each.index for each in plan], paragraphs, act, case.position)


def _way_on(affected: Affected, plan: list[Affected]) -> str:
    if {each.index.id for each in plan}.isdisjoint(affected.index.underlyings):
        return "its next close is what a restatement would give"
    return "it follows the published levels of its underlying, step included, so it may stay off a restatement's path"


def _old_and_new(impact: IndexImpact) -> Iterator[str]:
    changed = [(day, old, new) for day, old, new in impact.days if old != new]
    if (left_out := len(changed) - _DAYS_LISTED) > 0:
        yield f"{impact.index}: {left_out:,} earlier levels changed too. Its history gives every version."
    for day, old, new in changed[-_DAYS_LISTED:]:
        yield f"{impact.index} on {day}: {f'was {old}' if old else 'had no level'}, now {new or 'withdrawn'}."


def _changes_of_membership(impact: IndexImpact, before: int) -> Iterator[str]:
    """Compare the constituents on the first day that differs, on the day of the largest difference, and on the last."""
    index, said = Index.named(impact.index), None
    assert index.last_date is not None
    for day in sorted({impact.first, impact.largest_on, index.last_date}):
        if day > index.last_date or index.is_imported(day):
            continue
        old, new = (_constituents(index, day, position) for position in (before + 1, None))
        if old is None or new is None or (moves := (sorted(new - old), sorted(old - new))) == said:
            continue
        parts = [f"{verb} {_listed(names)}" for verb, names in zip(("include", "exclude"), moves, strict=True) if names]
        if parts:
            yield f"{index.id}: after the close of {day}, its corrected constituents {' and '.join(parts)}."
        elif said:
            yield f"{index.id}: after the close of {day}, its constituents are as published."
        said = moves if parts else None


def _constituents(index: Index, day: date, before: int | None) -> set[str] | None:
    """Return what the index held overnight, by the runs before a position, or None if it had no such day."""
    run = run_in_force(index.id, day, before)
    if run.first_day is None or not run.first_day <= day <= run.last_day:
        return None
    _, result, _ = replay_day(run, day)
    held = {name for basket in result.baskets.values() for name in basket.held_overnight.tolist()}
    return held if result.days.tolist() == [day] else None


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_NAMES_LISTED]) + " and more" * (len(names) > _NAMES_LISTED)
