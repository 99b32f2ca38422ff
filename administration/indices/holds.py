"""Which open findings concern an index. On a draft they are warnings; on a live index they hold its publication."""

from collections.abc import Iterable
from datetime import date

from django.db.models import Q, QuerySet

from administration.indices.models import Index
from administration.indices.staleness import names_read
from administration.ledger.errors import HeldError
from administration.marketdata.models import Finding
from administration.marketdata.stored import LoadsKnown


def concerning(index: Index, asked: Iterable[tuple[str, str]] | None = None) -> Q:
    """Findings on the (kind, name) that one run asked for, or that any has, and those that its own runs raised."""
    names = names_read(index) if asked is None else {}
    for kind, name in asked or ():
        names.setdefault(kind, set()).add(name)
    on_inputs = (Q(kind=kind, names__overlap=list(each), index="") for kind, each in names.items())
    return Q(*on_inputs, Q(index=index.id), _connector=Q.OR)


def holding(
    index: Index, asked: Iterable[tuple[str, str]], through: date, known_at: int | None = None
) -> list[Finding]:
    """A finding that was only a warning about its history when it went live stays one."""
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
    """Whether any finding was open at that position. On most days none is, and no index needs to ask for its own."""
    unsettled = Q(status=Finding.Status.OPEN) | Q(closed_by__gt=known.position)
    return known.once("in doubt", lambda: Finding.objects.filter(unsettled, index="").exists())


def actions_in_doubt() -> QuerySet[Finding]:
    """Unlike a price, an action is used before the close of its day: in openings, files and notices."""
    return Finding.objects.filter(kind="actions", status=Finding.Status.OPEN)


def doubted_actions(after: date, through: date) -> set[tuple[date, str]]:
    """Their ex-dates and instruments."""
    found = actions_in_doubt().filter(date__gt=after, date__lte=through).values_list("date", "names")
    return {(day, name) for day, names in found for name in names}


def held_by(index_id: str, findings: list[Finding]) -> HeldError:
    listed = "; ".join(f"{each.instrument} on {each.date}: {each.message} (finding {each.id})" for each in findings[:3])
    return HeldError(f"{index_id} is held by {listed}{f'; and {len(findings) - 3} more' if len(findings) > 3 else ''}")
