from celery import shared_task

from administration.ledger.log import writing
from governance.lifecycle.terminating import finish_due


@shared_task(name="lifecycle.finish_terminations")
def finish_terminations() -> None:
    """A suspended index has no run that would end it."""
    with writing():
        finish_due()
