"""Any answer of the API as CSV: a row for each result, with nested values as JSON."""

import json
from typing import Any

from rest_framework.renderers import BaseRenderer, JSONRenderer
from rest_framework.utils.encoders import JSONEncoder

from administration.web.downloads import csv_of


class CsvRenderer(BaseRenderer):
    media_type, format = "text/csv", "csv"

    def render(self, data: Any, accepted_media_type: str | None = None, renderer_context: Any = None) -> bytes:
        response, view = renderer_context["response"], renderer_context["view"]
        if response.status_code >= 400:  # An error has one form.
            response["Content-Type"] = JSONRenderer.media_type
            return JSONRenderer().render(data)
        is_page = isinstance(data, dict) and "results" in data
        rows = data["results"] if is_page else data if isinstance(data, list) else [data] if data else []
        if links := [f'<{data[rel]}>; rel="{rel}"' for rel in ("next", "previous") if is_page and data.get(rel)]:
            response["Link"] = ", ".join(links)
        header = list(rows[0] if rows else view.serializer_class().fields if view.serializer_class else ())
        return csv_of(header, ([_cell(row.get(name)) for name in header] for row in rows))


def _cell(value: Any) -> Any:
    return json.dumps(value, cls=JSONEncoder) if isinstance(value, dict | list | bool) else value
