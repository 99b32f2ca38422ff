from administration.ledger.models import Event
from administration.ledger.projecting import projects
from governance.cases.events import CaseNoted, CaseOpened, CaseUpdated
from governance.cases.models import Case, Note


@projects(CaseOpened)
def list_case(event: Event, opened: CaseOpened) -> None:
    facts = {"opened_by": event.actor, "reason": event.reason, "opened_at": event.recorded_at}
    Case.objects.create(position=event.position, **facts, **opened.model_dump(exclude={"blobs"}))


@projects(CaseUpdated)
def update_case(event: Event, update: CaseUpdated) -> None:
    case = Case.objects.get(position=update.case)
    if case.status == Case.Status.CLOSED != update.status:  # Its next decision needs a sign-off of its own.
        case.notes.filter(kind="sign-off").update(kind="earlier sign-off")
    case.status, case.due, case.indices, case.families = update.status, update.due, update.indices, update.families
    case.content |= update.content
    case.is_public |= update.status == Case.Status.CONSULTING
    case.outcome = update.what if update.status == Case.Status.CLOSED else ""
    case.save()


@projects(CaseNoted)
def list_note(event: Event, noted: CaseNoted) -> None:
    facts = {"author": event.actor, "text": event.reason, "written_at": event.recorded_at}
    Note.objects.create(position=event.position, case_id=noted.case, **facts, **noted.model_dump(exclude={"case"}))
