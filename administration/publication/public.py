"""What anybody may know about an index that has a public page: its published closes, and nothing that waits."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any

import numpy as np
from django.db.models import QuerySet
from django.http import HttpResponse

from administration.indices.models import Index
from administration.indices.queries.levels import chart_lines, levels_of
from administration.ledger.errors import NotFoundError
from administration.ledger.log import Act, append
from administration.publication.events import PublicitySet
from administration.publication.models import Notice
from administration.publication.reviews import announced_reviews
from administration.publication.visibility import as_seen
from administration.web.documents import Section, pdf_response
from administration.web.tags import percent
from calculation.arrays import as_days
from calculation.statistics import PeriodReturn, period_returns, statistics_of, yearly_returns

# Governance adds the function that gives an index's benchmark statement.
STATEMENTS: list[Callable[[Index], list[Section]]] = []
BACK_TESTED = (
    "Levels before the live date are back-tested: they were calculated with hindsight, and were not published then. "
    "Past performance is no guide to the future."
)


def set_public(index_id: str, is_public: bool, act: Act) -> None:
    append(PublicitySet(index=index_id, is_public=is_public), act, index_id)


def public_indices() -> QuerySet[Index]:
    return Index.objects.filter(public__isnull=False).select_related("current_definition").defer("reads").order_by("id")


def public_index(index_id: str) -> Index:
    if (index := public_indices().filter(id=index_id).first()) is None:
        raise NotFoundError(f"There is no public index {index_id}")
    return index


def public_notices(index_id: str | None = None) -> QuerySet[Notice]:
    """Pass each through `for_the_public`."""
    names = [public_index(index_id).id] if index_id else list(public_indices().values_list("id", flat=True))
    return Notice.objects.filter(indices__overlap=names).order_by("-position")


def for_the_public(notices: Iterable[Notice]) -> list[Notice]:
    names = set(public_indices().values_list("id", flat=True))
    return [as_seen(each, names) for each in notices]


def under_review_from(index: Index, known_at: int | None = None) -> date | None:
    """Return the first day whose level is under review, once notice of that has been given."""
    return announced_reviews([index], known_at).get(index.id)


def review_warning(index: Index) -> str:
    first = under_review_from(index)
    return f"The levels from {first} are under review, and may be restated." if first else ""


def facts_of(index: Index) -> dict[str, Any]:
    identifiers = {
        name.upper() if len(name) < 5 else name.capitalize(): each for name, each in index.identifiers.items()
    }
    return {"Id": index.id, **identifiers, "Currency": index.currency, "Live date": index.live_date}


def points_of(index: Index) -> list[tuple[date, str]]:
    return list(levels_of(index.id).values_list("date", "level"))


def performance_of(index: Index, points: list[tuple[date, str]]) -> list[Section]:
    days, levels = as_days([day for day, _ in points]), np.array([float(level) for _, level in points])

    def rows(returns: list[PeriodReturn]) -> list[list[Any]]:
        return [[name, since, percent(change), "Yes" * index.is_back_tested(since)] for name, since, change in returns]

    header, risk = ["Period", "From", "Return", "Includes back-test"], statistics_of(days, levels, None)
    figures = [percent(each) for each in (risk.annual_return, risk.volatility, risk.maximum_drawdown)]
    return [
        Section(f"Performance to {points[-1][0]}", "", header, rows(period_returns(days, levels))),
        Section("Calendar years", "", ["Year", *header[1:]], rows(yearly_returns(days, levels)[:5])),
        Section(f"Since {points[0][0]}", "", ["Return a year", "Volatility a year", "Maximum drawdown"], [figures]),
    ]


def statement_for(index: Index) -> list[Section]:
    try:
        return [section for statement_of in STATEMENTS for section in statement_of(index)]
    except NotFoundError as error:
        return [Section("Benchmark statement", str(error))]


def factsheet_of(index: Index) -> HttpResponse:
    points, facts = points_of(index), facts_of(index) | {"Level": index.last_level, "On": index.last_date}
    sections = [
        Section("The index", index.definition.description, list(facts), [list(facts.values())]),
        *([Section("Under review", warning)] if (warning := review_warning(index)) else []),
        Section("Levels", BACK_TESTED, lines=chart_lines(points, index.live_date)),
        *performance_of(index, points),
    ]
    return pdf_response(f"Factsheet: {index.name}", sections)
