from collections.abc import Sequence

from administration.indices.models import Index
from administration.indices.queries.dependants import running_indices, with_dependants
from administration.ledger.log import Act, append, writing
from administration.ledger.models import Event
from administration.publication.events import NoticePublished
from administration.publication.models import UnsentNotice


def give_notice(
    kind: str, indices: Sequence[Index], paragraphs: Sequence[str], act: Act, cause: int | None, key: str | None = None
) -> Event:
    """It begins with the indices and their identifiers."""
    named = "\n".join(
        f"{index.name} ({', '.join([index.id, *sorted(set(index.identifiers.values()))])})" for index in indices
    )
    others = f" and {len(indices) - 1} more" if len(indices) > 1 else ""
    notice = NoticePublished(
        kind=kind,
        indices=[index.id for index in indices],
        title=f"{kind.capitalize()}: {indices[0].name}{others}",
        text="\n\n".join([named, *paragraphs]),
    )
    with writing():
        event = append(notice, Act(act.actor, key=key), indices[0].id, cause=cause)
        UnsentNotice.objects.get_or_create(position=event.position)
    return event


def tell_dependants(kind: str, indices: Sequence[Index], effect: str, act: Act, cause: int | None) -> None:
    """Their clients may not see the underlying, so they get a notice of their own, with none of its details."""
    names, running = {index.id for index in indices}, running_indices()
    if above := sorted(with_dependants(names, running) - names):
        give_notice(f"{kind} of an underlying", [running[name] for name in above], [effect], act, cause)
