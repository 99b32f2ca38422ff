from celery import shared_task

from administration.closing.heartbeat import note_beat
from administration.closing.scheduling import start_due_closes
from administration.closing.telling import tell_operations


@shared_task(name="closing.start_due_closes")
def watch_closes() -> None:
    note_beat()
    start_due_closes()
    tell_operations()
