"""Which open findings concern an index. On a draft they are warnings; on a live index they hold its publication."""

from collections.abc import Iterable
from datetime import date

from django.db.models import Q, QuerySet

from administration.indices.models import Index
from administration.indices.runs.staleness import names_read
from administration.ledger.errors import HeldError
from administration.marketdata.models import Finding
from administration.marketdata.stored import LoadsKnown


def concerning(index: Index, asked: Iterable[tuple[str, str]] | None = None) -> Q:
    """Return a filter for the findings that its runs raised, and for those on the data that it reads.

    `asked` narrows that data to the kinds and names that one run asked for.
    """
    names = names_read(index) if asked is None else {}
    for kind, name in asked or ():
        names.setdefault(kind, set()).add(name)
    on_inputs = (Q(kind=kind, names__overlap=list(each), index="") for kind, each in names.items())
    return Q(*on_inputs, Q(index=index.id), _connector=Q.OR)


def holding(
    index: Index, asked: Iterable[tuple[str, str]], through: date, known_at: int | None = None
) -> list[Finding]:
    """Return the findings that hold a live index's levels through a day.

    A finding that was only a warning about its history when it went live stays a warning.
    """
    if index.is_draft:
        return []
    is_news = Q(raised_by__gt=index.live_since) | Q(date__gt=index.last_date)
    # One that later data has mended still holds a calculation that did not read that data.
    mended_since = Q(closed_by__gt=known_at) & ~Q(status=Finding.Status.ACCEPTED) if known_at else Q(pk=None)
    found = Finding.objects.filter(
        concerning(index, asked), is_news, Q(status=Finding.Status.OPEN) | mended_since, index=""
    )
    return list(found.filter(date__lte=through).order_by("date", "id"))


def any_in_doubt(known: LoadsKnown) -> bool:
    """Say whether any finding was open at that position. On most days none is, which saves a query for each index."""
    unsettled = Q(status=Finding.Status.OPEN) | Q(closed_by__gt=known.position)
    return known.once("in doubt", lambda: Finding.objects.filter(unsettled, index="").exists())


def actions_in_doubt() -> QuerySet[Finding]:
    """Return the open findings on corporate actions, which reach openings, files and notices before any close."""
    return Finding.objects.filter(kind="actions", status=Finding.Status.OPEN)


def doubted_actions(after: date, through: date) -> set[tuple[date, str]]:
    """Return the ex-date and the instrument of each action in that window that has an open finding."""
    found = actions_in_doubt().filter(date__gt=after, date__lte=through).values_list("date", "names")
    return {(day, name) for day, names in found for name in names}


def held_by(index_id: str, findings: list[Finding]) -> HeldError:
    listed = "; ".join(f"{each.instrument} on {each.date}: {each.message} (finding {each.id})" for each in findings[:3])
    return HeldError(f"{index_id} is held by {listed}{f'; and {len(findings) - 3} more' if len(findings) > 3 else ''}")
