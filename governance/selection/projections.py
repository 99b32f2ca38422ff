from administration.ledger.models import Event
from administration.ledger.projecting import projects
from governance.selection.events import SelectionMissed, SubmissionAdvanced, SubmissionReceived
from governance.selection.models import Miss, Submission


@projects(SubmissionReceived)
def list_submission(event: Event, received: SubmissionReceived) -> None:
    facts = {"submitter": event.actor, "reason": event.reason, "received_at": event.recorded_at}
    Submission.objects.create(position=event.position, advanced_by=event.position, **facts, **received.model_dump())


@projects(SubmissionAdvanced)
def advance_submission(event: Event, advanced: SubmissionAdvanced) -> None:
    Submission.objects.filter(position=advanced.submission).update(status=advanced.step, advanced_by=event.position)


@projects(SelectionMissed)
def list_miss(event: Event, missed: SelectionMissed) -> None:
    assert event.effective_date is not None
    Miss.objects.create(position=event.position, family=missed.family, selection_day=event.effective_date)
