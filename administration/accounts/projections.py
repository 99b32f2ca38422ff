from administration.accounts.events import AccountChanged, AccountConfirmed, RoleGranted, RoleRevoked
from administration.accounts.models import Grant, UnconfirmedChange
from administration.ledger.models import Event
from administration.ledger.projecting import projects


@projects(AccountChanged)
def await_confirmation(event: Event, changed: AccountChanged) -> None:
    if changed.controllers:
        UnconfirmedChange.objects.create(
            position=event.position, actor=event.actor, changed_at=event.recorded_at, **changed.model_dump()
        )


@projects(AccountConfirmed)
def clear_confirmed_changes(event: Event, confirmed: AccountConfirmed) -> None:
    UnconfirmedChange.objects.filter(position__in=confirmed.changes).delete()


@projects(RoleGranted)
def list_grant(event: Event, granted: RoleGranted) -> None:
    Grant.objects.create(position=event.position, **granted.model_dump())


@projects(RoleRevoked)
def end_grant(event: Event, revoked: RoleRevoked) -> None:
    Grant.objects.filter(revoked_at=None, **revoked.model_dump()).update(revoked_at=event.position)
