"""Checks and calculations as queued work."""

from collections.abc import Collection
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Max
from django.dispatch import Signal

from administration.indices.models import Index
from administration.indices.runs.calculating import bring_up_to_date
from administration.ledger.log import head_position
from administration.ledger.models import Job
from administration.ledger.queue import enqueue, handles, retry
from administration.marketdata.checking import check_new_data
from administration.marketdata.models import Finding, Load
from calculation.definition.ordering import dependency_order

CALCULATE, CHECK = "calculate", "check"
data_checked = Signal()


@handles(CHECK, urgent=True)
def _check(job: Job) -> str:
    check_new_data()
    data_checked.send(Job, since=job.arguments.get("since"), through=job.cause)
    latest = Job.objects.filter(kind=CALCULATE).order_by("subject", "-id").distinct("subject")
    for held in Job.objects.filter(pk__in=latest.values("pk"), status=Job.Status.HELD):
        _keep_to_its_days(held)
        retry(held)
    count = Finding.objects.filter(status=Finding.Status.OPEN).count()
    return f"{count:,} open {'finding' if count == 1 else 'findings'}"


def _keep_to_its_days(job: Job) -> None:
    """Whoever asked for a live index's levels answers only for the days that had data then."""
    if "latest" not in job.arguments and Index.objects.filter(id=job.subject).exclude(stage=Index.Stage.DRAFT).exists():
        then = Load.objects.filter(
            kind__in=["prices", "rates"], position__lte=job.arguments.get("asked_at", head_position())
        )
        job.arguments["latest"] = str(then.aggregate(last=Max("last_date"))["last"] or date.min)
        job.save(update_fields=["arguments"])


@handles(CALCULATE)
def _calculate(job: Job) -> str:
    through, latest = (
        date.fromisoformat(day) if (day := job.arguments.get(name)) else None for name in ("through", "latest")
    )
    run = bring_up_to_date(job.subject, job.requested_by, through, job.cause, latest if through is None else None)
    index = Index.named(job.subject)
    ended = "; a level has reached zero, which ends it" if index.last_run and index.last_run.ended else ""
    done = f"{run.new_versions:,} new level versions" if run else "Already up to date"
    return f"{done}, through {index.last_date}{ended}"


def queue_calculations(
    index_ids: Collection[str], actor: str, through: date | None = None, cause: int | None = None
) -> list[Job]:
    """A job for each of these indices, for the drafts that stand on them, and for the drafts that they stand on.

    A live index is calculated only when it is named, since what it publishes cannot be taken back.
    """
    listed = list(Index.objects.values_list("id", "underlyings", "stage", "last_date"))
    underlyings = {index_id: below for index_id, below, _, _ in listed}
    drafts = {index_id for index_id, _, stage, _ in listed if stage == Index.Stage.DRAFT}
    calculated = {index_id for index_id, _, _, last_date in listed if last_date}
    order = dependency_order(underlyings, "indices")
    wanted = {index_id if index_id in underlyings else Index.named(index_id).id for index_id in index_ids}
    for index_id in order:
        if index_id in drafts and (index_id in calculated or cause) and wanted.intersection(underlyings[index_id]):
            wanted.add(index_id)
    for index_id in reversed(order):
        if index_id in wanted:
            wanted.update(drafts.intersection(underlyings[index_id]))

    jobs: dict[str, Job] = {}
    asked: dict[str, Any] = {"through": through and through.isoformat(), "asked_at": head_position()}
    with transaction.atomic():
        for index_id in (index_id for index_id in order if index_id in wanted):
            after = [jobs[below] for below in underlyings[index_id] if below in jobs]
            jobs[index_id] = enqueue(CALCULATE, index_id, actor, cause, after, **asked)
    return list(jobs.values())
