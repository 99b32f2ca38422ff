"""Email as queued work, so that it goes out only if its event commits, and is tried again if the server is down."""

from collections.abc import Iterable

from django.conf import settings
from django.core.mail import EmailMessage, get_connection

from administration.accounts.models import User
from administration.ledger.models import Event, Job
from administration.ledger.queue import enqueue, handles

EMAIL = "email"


def notify(users: Iterable[User], title: str, text: str, path: str, cause: Event, actor_too: bool = False) -> None:
    """The text must hold nothing market-sensitive: it links to the page instead."""
    if names := sorted({user.username for user in users if user.email and (actor_too or user.username != cause.actor)}):
        enqueue(
            EMAIL,
            f"about event {cause.position}",
            cause.actor,
            cause.position,
            to=names,
            title=title,
            text=text,
            path=path,
        )


@handles(EMAIL)
def _send(job: Job) -> str:
    title, body = (
        " ".join(job.arguments["title"].split()),
        f"{job.arguments['text']}\n\n{settings.ADDRESS}{job.arguments['path']}\n",
    )
    users = User.objects.filter(username__in=job.arguments["to"], is_active=True).exclude(email="")
    sent = get_connection().send_messages(
        [EmailMessage(f"[IndexLedger] {title}", body, to=[user.email]) for user in users]
    )
    return f"Sent to {sent or 0} of {len(job.arguments['to'])} accounts"
