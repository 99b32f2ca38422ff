from typing import Any

from django.dispatch import receiver

from administration.indices.jobs import data_checked
from administration.indices.models import Index
from administration.indices.publishing import run_published
from administration.ledger.models import Job
from administration.ledger.queue import handles
from governance.corrections import deciding, reviewing, showing  # noqa: F401  They register themselves.


@receiver(data_checked)
def review_new_data(**_: Any) -> None:
    reviewing.review_all()


@receiver(run_published)
def review_new_close(index_id: str, **_: Any) -> None:
    if Index.objects.filter(id=index_id).exclude(unapplied_from=None).exists():
        reviewing.review_later(index_id)


@handles(reviewing.REVIEW)
def _review(job: Job) -> str:
    reviewing.review_all()
    return "The correction cases are up to date"
