from celery import shared_task

from administration.closing.alerts import tell_operations
from administration.closing.heartbeat import note_beat
from administration.closing.scheduling import start_due_closes


@shared_task(name="closing.start_due_closes")
def watch_closes() -> None:
    note_beat()
    start_due_closes()
    tell_operations()
