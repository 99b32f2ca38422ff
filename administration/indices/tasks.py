from celery import shared_task

from administration.indices import inbox, uploads
from administration.indices.housekeeping import discard_old_states


@shared_task(name="indices.take_deliveries")
def take_deliveries() -> None:
    inbox.take_deliveries()


@shared_task(name="indices.discard_old_uploads")
def discard_old_uploads() -> None:
    uploads.discard_old()


@shared_task(name="indices.discard_old_states")
def discard_states() -> None:
    discard_old_states()
