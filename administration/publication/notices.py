from collections.abc import Sequence
from typing import Any

import django_filters
from django.db.models import QuerySet

from administration.indices.models import Index
from administration.indices.visibility import visible_indices
from administration.ledger.log import Act, append
from administration.ledger.models import Event
from administration.publication.events import NoticePublished
from administration.publication.models import Notice


def give_notice(kind: str, indices: Sequence[Index], paragraphs: Sequence[str], act: Act, cause: int | None) -> Event:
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
    return append(notice, Act(act.actor), indices[0].id, cause=cause)


def visible_notices(request: Any) -> QuerySet[Notice]:
    return Notice.objects.filter(indices__overlap=list(visible_indices(request).values_list("id", flat=True)))


class NoticeFilter(django_filters.FilterSet):
    index = django_filters.CharFilter(
        label="Index", method=lambda rows, _, value: rows.filter(indices__contains=[value])
    )
