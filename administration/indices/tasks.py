from celery import shared_task

from administration.indices.runs.housekeeping import discard_old_states


@shared_task(name="indices.discard_old_states")
def discard_states() -> None:
    discard_old_states()
