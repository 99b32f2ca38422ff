import re
from collections.abc import Collection, Iterable, Sequence
from copy import copy
from typing import Any

import django_filters
from django.db.models import QuerySet

from administration.indices.models import Index
from administration.indices.visibility import visible_indices
from administration.ledger.filters import KnownAtFilter
from administration.ledger.log import Act, append, writing
from administration.ledger.models import Event
from administration.publication.events import NoticePublished
from administration.publication.models import FileIssue, Notice, UnsentNotice


def give_notice(
    kind: str, indices: Sequence[Index], paragraphs: Sequence[str], act: Act, cause: int | None, key: str | None = None
) -> Event:
    """It begins with the indices and their identifiers."""
    named = "\n".join(
        f"{index.name} ({', '.join([index.id, *sorted(index.identifiers.values())])})" for index in indices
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


def as_seen(notice: Notice, visible: Collection[str]) -> Notice:
    """A copy without the lines that name an index which its reader may not know of."""
    if not (hidden := [name for name in notice.indices if name not in visible]):
        return notice
    naming = re.compile(rf"(?<![\w-])({'|'.join(map(re.escape, hidden))})(?![\w-])")
    seen = copy(notice)
    seen.indices = [name for name in notice.indices if name in visible]
    seen.text = "\n".join(line for line in notice.text.split("\n") if not naming.search(line)).strip()
    seen.title = f"{notice.kind.capitalize()}: {', '.join(seen.indices)}"
    return seen


def as_seen_by(request: Any, notices: Iterable[Notice]) -> list[Notice]:
    listed = list(notices)
    named = visible_indices(request).filter(id__in={name for each in listed for name in each.indices})
    visible = set(named.values_list("id", flat=True))
    return [as_seen(each, visible) for each in listed]


def visible_notices(request: Any) -> QuerySet[Notice]:
    return Notice.objects.filter(indices__overlap=visible_indices(request).values("id"))


def visible_issues(request: Any) -> QuerySet[FileIssue]:
    return FileIssue.objects.filter(index__in=visible_indices(request).values("id"))


class NoticeFilter(django_filters.FilterSet):
    kind = django_filters.CharFilter(label="Kind", lookup_expr="iexact")
    known_at = KnownAtFilter()
    index = django_filters.CharFilter(
        label="Index", method=lambda rows, _, value: rows.filter(indices__contains=[value])
    )
