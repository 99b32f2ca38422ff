from celery import shared_task

from administration.ingestion import inbox, uploads

# The names are stored in schedules and messages, so they keep the prefix under which they were released.


@shared_task(name="indices.take_deliveries")
def take_deliveries() -> None:
    inbox.take_deliveries()


@shared_task(name="indices.discard_old_uploads")
def discard_old_uploads() -> None:
    uploads.discard_old()
