from administration.closing.events import StandingApprovalSet
from administration.closing.models import StandingApproval
from administration.indices.models import Index
from administration.ledger.models import Event
from administration.ledger.projecting import projects


@projects(StandingApprovalSet)
def list_standing_approval(event: Event, approval: StandingApprovalSet) -> None:
    StandingApproval.objects.filter(index=approval.index).delete()
    if approval.stands:
        StandingApproval.objects.create(index=approval.index, position=event.position)
    Index.objects.filter(id=approval.index).update(ordered_at=event.position)
