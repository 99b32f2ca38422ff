import pyarrow.compute as pc

from administration.ledger import blobs
from administration.ledger.models import Event
from administration.ledger.projecting import projects
from administration.marketdata.events import CalendarRecorded, DataLoaded
from administration.marketdata.models import CalendarStretch, Load
from administration.marketdata.readers.columns import coded_names
from administration.marketdata.readers.kinds import KINDS


@projects(DataLoaded)
def list_load(event: Event, loaded: DataLoaded) -> None:
    kind, table = KINDS[loaded.kind], blobs.fetch_table(loaded.table)
    span = pc.min_max(table[kind.date_column]).as_py() if kind.date_column else {}
    Load.objects.create(
        position=event.position,
        first_date=span.get("min"),
        last_date=span.get("max"),
        names=[loaded.family] if kind.by_family else sorted(coded_names(kind, table)[1]),
        actor=event.actor,
        reason=event.reason,
        recorded_at=event.recorded_at,
        **loaded.model_dump(),
    )


@projects(CalendarRecorded)
def list_calendar(event: Event, recorded: CalendarRecorded) -> None:
    CalendarStretch.objects.create(position=event.position, **recorded.model_dump())
