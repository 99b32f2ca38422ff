from administration.ledger.models import Event
from administration.ledger.projecting import projects
from administration.publication.events import FilesIssued, NoticePublished, PublicitySet
from administration.publication.models import FileIssue, Notice, PublicIndex


@projects(NoticePublished)
def list_notice(event: Event, notice: NoticePublished) -> None:
    Notice.objects.create(position=event.position, published_at=event.recorded_at, **notice.model_dump())


@projects(FilesIssued)
def list_issue(event: Event, issued: FilesIssued) -> None:
    FileIssue.objects.create(
        position=event.position,
        index_id=issued.index,
        day=issued.day,
        version=issued.version,
        hashes=issued.hashes,
        remark=event.reason,
        issued_at=event.recorded_at,
    )


@projects(PublicitySet)
def list_public_index(event: Event, publicity: PublicitySet) -> None:
    PublicIndex.objects.filter(index_id=publicity.index).delete()
    if publicity.is_public:
        PublicIndex.objects.create(index_id=publicity.index)
