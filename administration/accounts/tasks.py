from celery import shared_task
from django.core.management import call_command


@shared_task(name="accounts.discard_old_logins")
def discard_old_logins() -> None:
    call_command("clearsessions")
