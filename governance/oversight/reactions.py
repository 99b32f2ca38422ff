from typing import Any

from django.dispatch import receiver

from administration.indices.jobs import data_checked
from administration.indices.runs.publishing import Published, runs_published
from administration.ledger.models import Job
from administration.ledger.queue import enqueue, handles
from governance.oversight.reconciling import CLERK, agents, reconcile
from governance.oversight.records import RECONCILE


@receiver(data_checked)
def reconcile_new_data(**_: Any) -> None:
    for mandate in agents():
        reconcile(mandate)


@receiver(runs_published)
def reconcile_new_closes(published: list[Published], **_: Any) -> None:
    for index_id in sorted({mandate.index for mandate in agents()} & {each.run.index_id for each in published}):
        enqueue(RECONCILE, index_id, CLERK)


@handles(RECONCILE)
def _reconcile(job: Job) -> str:
    return f"{sum(reconcile(mandate) for mandate in agents() if mandate.index == job.subject)} new breaks"
