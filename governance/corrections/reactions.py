from typing import Any

from django.dispatch import receiver

from administration.indices.jobs import data_checked
from administration.indices.models import Index
from administration.indices.runs.engine_upgrade import comparisons_of, record_comparison
from administration.indices.runs.publishing import Published, runs_published
from administration.ledger.models import Job
from administration.ledger.queue import handles
from calculation.engine import ENGINE_VERSION
from governance.corrections import reviewing


@receiver(data_checked)
def review_new_data(**_: Any) -> None:
    reviewing.queue_comparisons()
    reviewing.review_all()


@receiver(runs_published)
def review_new_closes(published: list[Published], **_: Any) -> None:
    if any(not before.is_draft and before.history_engine_version < ENGINE_VERSION for _, before in published):
        reviewing.queue_comparisons()
    under_review = Index.objects.filter(id__in=[each.run.index_id for each in published]).exclude(unapplied_from=None)
    if first := under_review.order_by("id").values_list("id", flat=True).first():
        reviewing.review_later(first)


@handles(reviewing.REVIEW)
def _review(job: Job) -> str:
    if Job.objects.filter(kind=job.kind, status=Job.Status.WAITING, pk__gt=job.pk).exists():
        return "A later review will cover it"
    reviewing.review_all()
    return "The correction cases are up to date"


@handles(reviewing.COMPARE)
def _compare(job: Job) -> str:
    record_comparison(job.subject)
    if not ((event := comparisons_of(job.subject).last()) and event.effective_date):
        return f"Version {ENGINE_VERSION} of the engine gives the same history"
    reviewing.review_all()
    return f"Version {ENGINE_VERSION} of the engine differs from {event.effective_date}"
