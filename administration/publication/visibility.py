"""Which notices and files somebody sees."""

import re
from collections.abc import Collection, Iterable
from copy import copy
from typing import Any

from django.db.models import QuerySet

from administration.indices.visibility import visible_indices
from administration.publication.models import FileIssue, Notice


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
