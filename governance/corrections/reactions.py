from typing import Any

from django.dispatch import receiver

from administration.indices.jobs import data_checked
from administration.indices.models import Index
from administration.indices.publishing import Published, runs_published
from administration.ledger.models import Job
from administration.ledger.queue import handles
from governance.corrections import deciding, reviewing, showing  # noqa: F401  They register themselves.


@receiver(data_checked)
def review_new_data(**_: Any) -> None:
    reviewing.review_all()


@receiver(runs_published)
def review_new_closes(published: list[Published], **_: Any) -> None:
    under_review = Index.objects.filter(id__in=[each.run.index_id for each in published]).exclude(unapplied_from=None)
    if first := under_review.order_by("id").values_list("id", flat=True).first():
        reviewing.review_later(first)


@handles(reviewing.REVIEW)
def _review(job: Job) -> str:
    if Job.objects.filter(kind=job.kind, status=Job.Status.WAITING, pk__gt=job.pk).exists():
        return "A later review will cover it"
    reviewing.review_all()
    return "The correction cases are up to date"
