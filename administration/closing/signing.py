"""The internal sign-off that comes before publication."""

from django.utils import timezone

from administration.accounts.actors import is_account
from administration.closing.events import CloseSignedOff, StandingApprovalSet
from administration.closing.models import Close, StandingApproval
from administration.closing.scheduling import start_due_closes
from administration.indices.jobs import queue_calculations
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, append, writing
from administration.ledger.models import Event
from calculation.errors import IndexLedgerError


def sign_off(index_id: str, state: str, act: Act, reviewed: str | None = None) -> Event:
    """Sign the close that waits. `state` names the result that was reviewed, and `reviewed` the doubts beside it.

    If the data changes afterwards, or a new doubt arises, the sign-off lapses.
    """
    if not is_account(act.actor):
        raise IndexLedgerError("A sign-off needs a named account")
    with writing():
        close = Close.objects.filter(index_id=index_id, status=Close.Status.TO_SIGN_OFF).select_related("index").first()
        if close is None or close.after_run != close.index.last_run_id:
            raise ConflictError(f"No close of {index_id} waits for a sign-off")
        if close.state != state or reviewed not in (None, "", close.digest_of_doubts):
            raise ConflictError("The close has changed since you reviewed it; review it again")
        signed = CloseSignedOff(index=index_id, level=close.level, state=state, doubts=close.detail, shown=close.doubts)
        event = append(signed, act, index_id, close.day)
        told = [each for each in close.told if each != close.status]  # If it lapses, that is news.
        Close.objects.filter(pk=close.pk).update(
            status=Close.Status.WAITING, detail=f"Signed off by {act.actor}.", told=told
        )
        if close.due_at is None or timezone.now() < close.due_at:  # The timetable would not start it.
            queue_calculations([index_id], act.actor, close.day, event.position)
    start_due_closes()
    return event


def set_standing_approval(index_id: str, stands: bool, act: Act, cause: int | None = None) -> None:
    act.require_reason()
    with writing():
        if StandingApproval.objects.filter(index=index_id).exists() != stands:
            append(StandingApprovalSet(index=index_id, stands=stands), act, index_id, cause=cause)
