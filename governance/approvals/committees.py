"""Who sits on a committee, and who must stand aside."""

from collections.abc import Sequence

from administration.accounts.independence import why_not_second
from administration.accounts.models import User
from administration.ledger.errors import ConflictError, NotFoundError
from administration.ledger.log import Act, append, writing
from administration.ledger.visibility import family_subject
from administration.web.access import ForbiddenError, Power
from calculation.errors import IndexLedgerError
from governance.approvals import events
from governance.approvals.models import Committee, Conflict


def committee_for(family: str) -> Committee:
    committee = Committee.objects.filter(family__in=[family, ""]).order_by("-family").first()
    if committee is None:
        raise ConflictError(
            f"No committee oversees {family or 'all families'} yet; compliance forms one on the Committees page"
        )
    return committee


def form_committee(name: str, family: str, members: Sequence[str], quorum: int, act: Act) -> Committee:
    """Proposals that are open keep the members and quorum with which they were made."""
    act.require_reason()
    members = sorted(set(members))
    if not len(members) / 2 < quorum <= len(members):
        raise IndexLedgerError(f"The quorum must be a majority of the {len(members)} members")
    with writing():
        for member in members:
            if not User.named(member).reach(Power.SIT).includes(family):
                raise IndexLedgerError(f"{member} is not a committee member for {family or 'all families'}")
        if other := Committee.objects.filter(family=family).exclude(name=name).first():
            raise ConflictError(f"{other.name} oversees {family or 'all families'} already; change that one")
        if Committee.objects.filter(name=name).exclude(family=family).exists():
            raise ConflictError(f"{name} is the name of another family's committee")
        append(
            events.CommitteeFormed(name=name, family=family, members=members, quorum=quorum),
            act,
            family_subject(family),
        )
    return Committee.objects.get(name=name)


def is_conflicted(account: str, family: str) -> bool:
    """On a matter of several families, any conflict counts."""
    standing = Conflict.objects.filter(account=account, ended_by=None)
    return (standing.filter(family__in=[family, ""]) if family else standing).exists()


def declare_conflict(family: str, act: Act) -> Conflict:
    """One's own, described by the reason."""
    act.require_reason()
    return Conflict.objects.get(
        position=append(events.ConflictDeclared(account=act.actor, family=family), act, family_subject(family)).position
    )


def end_conflict(position: int, act: Act) -> None:
    act.require_reason()
    with writing():
        if (conflict := Conflict.objects.filter(position=position, ended_by=None).first()) is None:
            raise NotFoundError(f"There is no standing conflict of interest {position}")
        if conflict.account == act.actor:
            raise ForbiddenError("Somebody else in compliance must confirm that your conflict has ended")
        if cause := why_not_second(act.actor, conflict.account):
            raise ForbiddenError(cause)
        append(events.ConflictEnded(conflict=position), act, family_subject(conflict.family), cause=position)
