from celery import shared_task
from django.utils import timezone

from governance.selection import deadlines


@shared_task(name="selection.watch_deadlines")
def watch_deadlines() -> None:
    deadlines.watch(timezone.now())
