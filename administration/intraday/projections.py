from administration.intraday.events import Rows
from administration.intraday.models import Batch
from administration.ledger.models import Event
from administration.ledger.projecting import projects

_LISTED = {"table", "first_day", "last_day"}


@projects(Rows)
def list_batch(event: Event, rows: Rows) -> None:
    Batch.objects.create(position=event.position, type=event.type, **rows.model_dump(include=_LISTED))
