from administration.ledger.models import Event
from administration.ledger.projecting import projects
from governance.oversight.events import OversightRecorded
from governance.oversight.models import Record


@projects(OversightRecorded)
def list_record(event: Event, recorded: OversightRecorded) -> None:
    facts = {"text": event.reason, "author": event.actor, "recorded_at": event.recorded_at}
    Record.objects.create(position=event.position, **facts, **recorded.model_dump())
