from typing import Any

from rest_framework.pagination import CursorPagination


class Pages(CursorPagination):
    page_size = 200
    page_size_query_param = "limit"
    max_page_size = 10_000

    def get_ordering(self, request: Any, queryset: Any, view: Any) -> tuple[str, ...]:
        return (view.ordering,)
