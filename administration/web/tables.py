"""Tables, and pages that are one filtered table."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import django_filters
from django.core.paginator import Page, Paginator
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils.safestring import SafeString

from administration.web.pages import DateInput, render_page
from administration.web.tags import shown

ROWS_PER_PAGE = 50


@dataclass(frozen=True)
class Column:
    title: str
    value: str | Callable[[Any], Any]  # an attribute of the row, or a function of it
    number: bool = False

    def cell(self, row: Any) -> Any:
        return shown(attrgetter(self.value)(row) if isinstance(self.value, str) else self.value(row))


def table(columns: Sequence[Column], rows: Iterable[Any], empty: str = "None.") -> SafeString:
    cells = [[(column.cell(row), column.number) for column in columns] for row in rows]
    return render_to_string("web/table.html", {"columns": columns, "rows": cells, "empty": empty})


def paged(request: HttpRequest, rows: Any, size: int = ROWS_PER_PAGE) -> Page:
    return Paginator(rows, size).get_page(request.GET.get("page"))


def paged_rows(request: HttpRequest, rows: Any, size: int = ROWS_PER_PAGE) -> tuple[Page, list[dict[str, Any]]]:
    """One page of an Arrow table."""
    page = paged(request, range(len(rows)), size)
    return page, rows.slice(max(page.start_index() - 1, 0), len(page)).to_pylist()


def list_page(
    request: HttpRequest,
    title: str,
    filters: django_filters.FilterSet,
    columns: Sequence[Column],
    empty: str,
    **context: Any,
) -> HttpResponse:
    rows = paged(request, filters.qs if not filters.is_bound or filters.is_valid() else [])
    filtered = any(request.GET.get(name) for name in filters.filters)
    listed = table(columns, rows, "Nothing matches these filters." if filtered else empty)
    template = context.pop("template", "web/list.html")
    return render_page(request, template, title, form=filters.form, page=rows, table=listed, **context)


def date_filter(field: str, lookup: str, label: str) -> django_filters.DateFilter:
    return django_filters.DateFilter(field, lookup, label=label, widget=DateInput, input_formats=["%Y-%m-%d"])


class PositionFilter(django_filters.NumberFilter):
    field_class = django_filters.filters.forms.IntegerField
