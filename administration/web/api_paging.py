from collections.abc import Sequence
from typing import Any

from django.core.exceptions import ValidationError
from rest_framework.exceptions import NotFound
from rest_framework.pagination import CursorPagination
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param


class Pages(CursorPagination):
    page_size = 200
    page_size_query_param = "limit"
    max_page_size = 10_000

    def get_ordering(self, request: Any, queryset: Any, view: Any) -> tuple[str, ...]:
        return (view.ordering,) if isinstance(view.ordering, str) else view.ordering

    def paginate_queryset(self, queryset: Any, request: Any, view: Any = None) -> Any:
        try:
            return super().paginate_queryset(queryset, request, view)
        except (ValueError, ValidationError):  # The cursor is that of another list.
            raise NotFound(self.invalid_cursor_message) from None


class RowPages(Pages):
    """The same form for rows that come from a blob rather than from a table."""

    def page_of(self, rows: Sequence[Any], request: Any) -> Any:
        cursor, size = request.query_params.get(self.cursor_query_param, "0"), self.get_page_size(request) or 0
        if not (cursor.isascii() and cursor.isdigit() and len(cursor) < 12):
            raise NotFound(self.invalid_cursor_message)
        start, address = int(cursor), request.build_absolute_uri()
        others = {
            "next": start + size if start + size < len(rows) else None,
            "previous": max(start - size, 0) if start else None,
        }
        self.links = {
            name: None if at is None else replace_query_param(address, self.cursor_query_param, at)
            for name, at in others.items()
        }
        return rows[start : start + size]

    def get_paginated_response(self, data: Any) -> Response:
        return Response(self.links | {"results": data})
