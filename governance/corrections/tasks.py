from celery import shared_task

from governance.corrections import reviewing


@shared_task(name="corrections.watch_cases")
def watch_cases() -> None:
    reviewing.queue_overdue_review()
