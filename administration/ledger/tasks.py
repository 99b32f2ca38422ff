from celery import shared_task

from administration.ledger import checkpoints, queue


@shared_task(name="ledger.run_job")
def run_job(job_id: int) -> None:
    queue.run(job_id)


@shared_task(name="ledger.sweep")
def sweep() -> None:
    queue.sweep()


@shared_task(name="ledger.seal")
def seal() -> None:
    checkpoints.seal()
