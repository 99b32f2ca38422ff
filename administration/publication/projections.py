from administration.ledger.models import Event
from administration.ledger.projecting import projects
from administration.publication.events import NoticePublished
from administration.publication.models import Notice


@projects(NoticePublished)
def list_notice(event: Event, notice: NoticePublished) -> None:
    Notice.objects.create(position=event.position, published_at=event.recorded_at, **notice.model_dump())
