from administration.accounts.events import RoleGranted, RoleRevoked
from administration.accounts.models import Grant
from administration.ledger.models import Event
from administration.ledger.projecting import projects


@projects(RoleGranted)
def list_grant(event: Event, granted: RoleGranted) -> None:
    Grant.objects.create(position=event.position, **granted.model_dump())


@projects(RoleRevoked)
def end_grant(event: Event, revoked: RoleRevoked) -> None:
    Grant.objects.filter(revoked_at=None, **revoked.model_dump()).update(revoked_at=event.position)
