"""Email as queued work, so that it goes out only if its event commits, and is tried again if the server is down."""

from collections.abc import Iterable
from datetime import timedelta
from smtplib import SMTPRecipientsRefused
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.dispatch import receiver
from django.urls import reverse
from django.utils import timezone

from administration.accounts.alerts import EMAIL
from administration.accounts.managing import holders
from administration.accounts.models import User
from administration.ledger.models import Event, Job
from administration.ledger.queue import enqueue, handles, job_stopped
from administration.web.access import Power
from calculation.errors import IndexLedgerError

CLERK = "system:email"


def notify(users: Iterable[User], title: str, text: str, path: str, cause: Event, actor_too: bool = False) -> None:
    others = (user for user in users if actor_too or user.username != cause.actor)
    send_email(others, title, text, path, f"event {cause.position}", cause.actor, cause.position)


def send_email(
    users: Iterable[User], title: str, text: str, path: str, about: str, actor: str, cause: int | None = None
) -> None:
    """The text must hold nothing market-sensitive: it links to the page instead."""
    if names := sorted({user.username for user in users if user.email}):
        enqueue(EMAIL, f"about {about}"[:200], actor, cause, to=names, title=title, text=text, path=path)


@handles(EMAIL, urgent=True)
def _send(job: Job) -> str:
    title = " ".join(job.arguments["title"].split())
    body = f"{job.arguments['text']}\n\n{settings.ADDRESS}{job.arguments['path']}\n"
    sent, refusals = job.arguments.setdefault("sent", []), []
    users = User.objects.filter(username__in=job.arguments["to"], is_active=True).exclude(email="")
    addresses = job.arguments.get("addresses", [])  # those that an account may no longer have
    recipients = [*users.order_by("username").values_list("username", "email"), *((each, each) for each in addresses)]
    with get_connection() as server:
        for recipient, address in (each for each in recipients if each[0] not in sent):
            try:
                server.send_messages([EmailMessage(f"[IndexLedger] {title}", body, to=[address])])
            except SMTPRecipientsRefused as refusal:
                refusals.append(refusal)
                continue
            sent.append(recipient)  # So that another attempt does not write to them again.
            job.save(update_fields=["arguments"])
    for each in refusals:
        if any(code < 500 for code, _ in each.recipients.values()):  # It may pass.
            raise each
    if refusals:
        raise IndexLedgerError(
            f"The mail server refuses {', '.join(name for each in refusals for name in each.recipients)}"
        )
    return f"Sent to {len(sent)} of {len(job.arguments['to']) + len(addresses)} accounts"


@receiver(job_stopped)
def _tell_of_failure(job: Job, **_: Any) -> None:
    """Whoever asked for work sees it fail, but nobody watches what the platform started."""
    if job.kind != EMAIL and (job.status == Job.Status.PARKED or job.requested_by.startswith("system:")):
        work = f"{job.kind} {job.subject}"
        tell_operations_daily(
            f"Failed: {work}", "A job stopped.", reverse("job", args=[job.pk]), f"the failure to {work}"
        )


def tell_operations_daily(title: str, text: str, path: str, about: str) -> None:
    told = Job.objects.filter(subject=f"about {about}"[:200], created_at__gt=timezone.now() - timedelta(days=1))
    if not told.exists():
        send_email(holders(Power.OPERATE, ""), title, text, path, about, CLERK)
