"""Which indices, runs and findings a request sees. What it may not see does not exist for it."""

from collections.abc import Collection
from datetime import date
from typing import Any

from django.db.models import Q, QuerySet

from administration.indices.models import Index, Run
from administration.indices.queries.as_known import as_known_at
from administration.ledger.errors import NotFoundError
from administration.ledger.log import head_position, position_at
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.models import Finding
from administration.web.access import ForbiddenError, Power, reach_of, require
from calculation.definition.parsing import parse_definition


def subjects_of(families: Collection[str]) -> list[str]:
    """Return the subjects of the events that a grant for these families may see: their indices, and shared data."""
    shared = [name for name, kind in KINDS.items() if not kind.by_family]
    hidden = Index.objects.filter(id__in=shared).exclude(family__in=families).values_list("id", flat=True)
    return [*Index.objects.filter(family__in=families).values_list("id", flat=True), *set(shared) - set(hidden)]


def visible_indices(request: Any, power: Power = Power.VIEW) -> QuerySet[Index]:
    indices = Index.objects.filter(reach_of(request, power).on("family"))
    return indices.filter(~Q(stage=Index.Stage.DRAFT) | reach_of(request, Power.VIEW_DRAFTS).on("family"))


def index_for(request: Any, index_id: str) -> Index:
    """One over which the request has the power that its route needs."""
    found = (
        visible_indices(request, request.power)
        .select_related("current_definition", "last_run")
        .filter(id=index_id)
        .first()
    )
    if found is None:
        raise NotFoundError(f"There is no index {index_id}")
    return found


def index_as_asked(request: Any, index_id: str) -> Index:
    """For a page that can be shown as known at an earlier moment. Its `known_at` is always set."""
    index, asked = index_for(request, index_id), request.GET.get("known_at", "").strip()
    if asked:
        return as_known_at(index, position_at(asked))
    index.known_at = head_position()
    return index


def may(request: Any, power: Power, index: Index) -> bool:
    return reach_of(request, power).includes(index.family)


def visible_runs(request: Any) -> QuerySet[Run]:
    return Run.objects.filter(reach_of(request, Power.INSPECT).on("index__family"))


def visible_findings(request: Any) -> QuerySet[Finding]:
    return Finding.objects.filter(Q(index="") | Q(index__in=visible_indices(request, Power.INSPECT).values("id")))


def require_own_finding(request: Any, finding: Finding) -> None:
    require(request, Power.OPERATE, Index.named(finding.index).family if finding.index else "")


def require_own_definition(request: Any, source: str) -> None:
    """A definition reads its family's weights and its underlyings' levels, and replaces any draft of its id."""
    definition = parse_definition(source)
    require(request, Power.OPERATE, definition.family_id)
    others = Index.objects.exclude(reach_of(request, Power.OPERATE).on("family"))
    if others.filter(id__in=[definition.id, *definition.underlying_indices]).exists():
        raise ForbiddenError("The definition names an index outside your families")


def confidential_after(request: Any, index: Index) -> date | None:
    """The day after which a selection that is not yet in effect must be kept from this request."""
    return None if may(request, Power.INSPECT, index) else index.last_date
