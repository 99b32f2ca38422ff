from celery import shared_task

from administration.ledger import checkpoints, queue
from administration.ledger.answers import discard_old_answers


@shared_task(name="ledger.run_job")
def run_job(job_id: int) -> None:
    queue.run(job_id)


@shared_task(name="ledger.sweep")
def sweep() -> None:
    queue.sweep()


@shared_task(name="ledger.seal")
def seal() -> None:
    checkpoints.seal_if_due()


@shared_task(name="ledger.discard_old_work")
def discard_old_work() -> None:
    queue.discard_old_jobs()
    discard_old_answers()
