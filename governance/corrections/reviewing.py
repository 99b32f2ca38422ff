"""Keeping the correction cases in step with the data."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import numpy as np
from django.db.models import F, Q
from django.utils import timezone

from administration.closing.triggers import last_of
from administration.indices.events import IndexAmended, LevelsQueried, LevelsSettled, StageChanged
from administration.indices.models import Index
from administration.indices.queries.dependants import running_indices, with_dependants
from administration.indices.runs.engine_upgrade import earlier_versions, record_comparison, uncompared_indices
from administration.indices.runs.premature import last_day_to_keep
from administration.indices.runs.restating import causes_of
from administration.indices.runs.staleness import reads_any
from administration.ledger import blobs
from administration.ledger.locks import locked
from administration.ledger.log import Act, append, head_position, writing
from administration.ledger.models import Job
from administration.ledger.queue import enqueue
from administration.marketdata.changes import touches
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.stored import LoadsKnown
from administration.publication.reviews import notice_that_levels_stand
from administration.web.access import Power
from calculation.arrays import ONE_DAY
from calculation.engine import ENGINE_VERSION
from calculation.errors import IndexLedgerError
from governance.approvals import voting
from governance.cases import handling
from governance.cases.models import Case
from governance.corrections.impact import Affected, Impact, affected, assess, cause_positions

CORRECTION, RESTATED = "correction", "Restated"
CLERK, REVIEW, COMPARE = "system:corrections", "review", "compare engines"


def review_all() -> None:
    """Safe to repeat."""
    with locked("corrections"):
        position = head_position()
        doubted = _in_doubt(position)
        if not doubted and not handling.unclosed(CORRECTION).exists():
            return
        for group in _groups(doubted):
            if any((index.last_run_id or 0) > position for index in group):
                review_later(group[0].id)
            else:
                _review(group, position)


def review_now(index_ids: Collection[str]) -> None:
    """Bring the case of these indices up to date, for a caller that holds the ledger's lock."""
    for group in _groups(set(index_ids)):
        if any(index.id in index_ids for index in group):
            _review(group, head_position())


def _groups(doubted: set[str]) -> list[list[Index]]:
    """Return the indices that share a case: those of one family or one open case, and all that stand on them."""
    running, by_family = running_indices(), dict[str, set[str]]()
    for name in sorted(doubted & running.keys()):
        by_family.setdefault(running[name].family, set()).add(name)
    groups, above = list(by_family.values()), {name: each for name, each in running.items() if each.underlyings}
    groups += [set(case.indices) for case in handling.unclosed(CORRECTION)]
    whole = [with_dependants(each, above | {name: running[name] for name in each & running.keys()}) for each in groups]
    return [[running[name] for name in sorted(group)] for group in _joined(whole)]


def _in_doubt(position: int) -> set[str]:
    """A load of new days touches nothing that is published, so it costs no look at any one index."""
    known, running = LoadsKnown(position), Index.objects.filter(stage__in=Index.RUNNING)
    doubted = set(running.exclude(unapplied_from=None).values_list("id", flat=True))
    for settled_at, last_date in running.filter(unapplied_from=None).values_list("settled_at", "last_date").distinct():
        if changed := touches(settled_at, known, KINDS, last_date or date.min):
            alike = running.filter(settled_at=settled_at, last_date=last_date).select_related("current_definition")
            doubted.update(each.id for each in alike if reads_any(each, changed) and causes_of(each, position, known))
    return doubted | _ahead()


def _ahead() -> set[str]:
    """Return the running indices that have levels for days that have not come."""
    # The query allows for any time zone, and on most days leaves nothing to look at.
    today, position = timezone.localdate(), head_position()
    recent = Index.objects.filter(stage__in=Index.RUNNING, last_date__gte=today - ONE_DAY)
    early = recent.filter(Q(last_date__gt=today) | Q(last_date__gt=F("last_run__recorded_at__date")))
    listed = early.select_related("current_definition", "last_run")
    return {index.id for index in listed if last_day_to_keep(index, position) != index.last_date}


def queue_overdue_review() -> None:
    """Queue a review for what no data and no close reports: a change among the dependants, or the passing of time."""
    reviews, cases, ahead = Job.objects.filter(kind=REVIEW), list(handling.unclosed(CORRECTION)), _ahead()
    if not (cases or ahead) or reviews.filter(status__in=Job.UNFINISHED).exists():
        return
    withdrawing = [set(names) for case in cases if (names := (case.content.get("basis") or {}).get("withdrawn"))]
    if overdue := ahead.difference(*withdrawing).union(*(names for names in withdrawing if names.isdisjoint(ahead))):
        review_later(min(overdue))
    elif cases:
        last = last_of([StageChanged.type_name, IndexAmended.type_name])
        if last > cases[0].position and not reviews.filter(cause=last).exists():
            enqueue(REVIEW, cases[0].indices[0], CLERK, last)


def _joined(groups: list[set[str]]) -> list[set[str]]:
    joined: list[set[str]] = []
    for group in filter(None, groups):
        touching = [each for each in joined if each & group]
        joined = [each for each in joined if not each & group] + [group.union(*touching)]
    return joined


def _review(indices: list[Index], position: int) -> None:
    if uncompared := [index.id for index in indices if index.history_engine_version < ENGINE_VERSION]:
        # A restatement uses the present engine, so the case must show what that changes too.
        for name in uncompared:
            record_comparison(name)
        return review_later(uncompared[0])
    names, plan = [index.id for index in indices], affected(indices, position)
    cases = handling.unclosed(CORRECTION).filter(indices__overlap=names)
    if (
        len(cases) == 1
        and cases[0].content.get("basis", basis_of([])) == basis_of(plan)
        and (plan or not any(index.unapplied_from for index in indices))
    ):
        return None
    impact, problem = None, ""
    try:
        impact = assessed(plan, position) if plan else None
    except IndexLedgerError as error:
        problem = str(error)
    with writing():
        now = dict(Index.objects.filter(id__in=names).values_list("id", "last_run_id"))
        if (
            any(now[each.id] != each.last_run_id for each in indices)
            or Index.objects.filter(id__in=names, ordered_at__gt=position).exists()
        ):
            return review_later(names[0])
        standing = list(cases.all())  # Read again, now under the lock.
        case = next(iter(standing), None)
        for other in standing[1:]:
            handling.close(other, f"Joined to {case}", Act(CLERK, "They concern the same indices"))
        if problem or (impact and any(each.differs for each in impact.indices)):
            record_impact(case, plan, impact, problem)
        else:
            unchanged, cause = Act(CLERK, "No published level or holding would change"), case.position if case else None
            notice_that_levels_stand(indices, unchanged, cause)
            settle(indices, position, unchanged, cause)
            if case and case.content.get("causes"):
                handling.close(case, "No difference remains", Act(CLERK, "Later data undid the change"))
    return None


def queue_comparisons() -> list[Job]:
    """Return a job for each running index that has yet to be compared with the present engine."""
    if not (names := list(uncompared_indices().values_list("id", flat=True))):
        return []
    queued = {job.subject: job for job in Job.objects.filter(kind=COMPARE, status__in=Job.UNFINISHED)}
    return [queued.get(name) or enqueue(COMPARE, name, CLERK) for name in names]


def review_later(index_id: str) -> None:
    enqueue(REVIEW, index_id, CLERK)


def assessed(plan: Sequence[Affected], position: int) -> Impact:
    decided = Case.objects.filter(
        kind=CORRECTION, status=Case.Status.CLOSED, indices__overlap=[each.index.id for each in plan]
    )
    unrestated = decided.exclude(outcome=RESTATED).filter(content__through__gte=str(min(each.first for each in plan)))
    return assess(plan, position, unrestated.exists())


def basis_of(plan: Sequence[Affected]) -> dict[str, Any]:
    """An impact holds for as long as this stays the same."""
    basis = {"causes": cause_positions(plan), "runs": {each.index.id: each.index.last_run_id for each in plan}}
    withdrawn = {each.index.id: str(each.withdrawn_from) for each in plan if each.withdrawn_from}
    return basis | {"data": max((each.latest_data for each in plan), default=0), "withdrawn": withdrawn}


def record_impact(case: Case | None, plan: Sequence[Affected], impact: Impact | None, problem: str = "") -> Case:
    names, causes = [each.index.id for each in plan], cause_positions(plan)
    stored = [blobs.store(impact.model_dump_json().encode())] if impact else []
    content: dict[str, Any] = {"causes": causes, "basis": basis_of(plan), "impact": next(iter(stored), None)}
    content["problem"] = problem
    content["through"] = str(max(each.index.last_date or date.min for each in plan))
    content["overrules"] = any(each.is_reopened for each in plan)
    if case is None:
        is_upgrade = len(earlier_versions(causes)) == len(causes)
        why = f"Version {ENGINE_VERSION} of the engine differs on" if is_upgrade else "Inputs changed for"
        act = Act(CLERK, f"{why} levels that are published, from {plan[0].first}.")
        if ahead := min(filter(None, (each.withdrawn_from for each in plan)), default=None):
            act = Act(CLERK, f"Levels were published for days that had not come, from {ahead}.")
        title = f"Correction of {names[0]}{f' and {len(names) - 1} more' if names[1:] else ''}"
        case = handling.open_case(CORRECTION, title, names, content, act, blobs=stored)
    else:
        has_news = (case.content.get("causes"), case.indices) != (causes, names)
        news = "Further data changed the impact" if case.indices == names else "The indices that it concerns changed"
        what = news if has_news else "The impact now covers the latest data and closes"
        handling.update(case, what, Act(CLERK), content, indices=names, blobs=stored)
        _void_approvals(case, impact, has_news)
    for each in plan:
        if each.index.unapplied_from != each.first:
            append(LevelsQueried(index=each.index.id), Act(CLERK), each.index.id, each.first, case.position)
    return case


def _void_approvals(case: Case, impact: Impact | None, has_news: bool) -> None:
    """New closes alone do not, unless they take the difference past what a second person may approve."""
    for proposal in handling.proposals_of(case).filter(status="open"):
        decision = proposal.content["decision"]
        if impact is None or (proposal.power, proposal.family) != (decider(case, impact, decision), case.family):
            voting.withdraw(proposal.position, Act(CLERK, "The impact has changed, and with it who must decide"))
        elif has_news:
            content = proposal.content | {"causes": case.content["causes"], "indices": case.indices}
            voting.revise(proposal.position, content, summary_of(impact), Act(CLERK, "Further data arrived"))


def settle(indices: Sequence[Index], position: int, act: Act, cause: int | None) -> None:
    for index in indices:
        append(LevelsSettled(index=index.id, through=position), act, index.id, cause=cause)


def impact_in(case: Case) -> Impact | None:
    return Impact.model_validate_json(blobs.fetch(case.content["impact"])) if case.content.get("impact") else None


def summary_of(impact: Impact) -> dict[str, str]:
    return {each.index: str(each) for each in impact.indices}


def route(case: Case, impact: Impact) -> tuple[bool, str]:
    """Whether the committee must decide, and the policy that says so."""
    if case.content.get("overrules"):
        return True, "An earlier decision is taken again, so the committee decides."
    for each in impact.indices:
        policies, size = Index.named(each.index).definition.policies, abs(each.largest_basis_points)
        if not each.is_only_a_size:
            return True, f"{each.index} gains or loses a level, so the committee decides."
        if size >= policies.correction_basis_points:
            limit = f"{policies.correction_basis_points:g} or more"
            return True, f"{each.index} differs by {size:.2f} basis points. At {limit}, the committee decides."
        if (age := int(np.busday_count(each.first, case.opened_at.date()))) > policies.correction_days:
            limit = f"more than {policies.correction_days}"
            return True, f"It was found {age} business days after {each.first}. After {limit}, the committee decides."
    return False, "It is small and was found in time, so it is restated once a second person approves."


def decider(case: Case, impact: Impact, decision: str) -> Power:
    return Power.SIT if decision != "restate" or route(case, impact)[0] else Power.OPERATE
