from collections.abc import Mapping
from typing import IO, Any

from rest_framework import parsers


class JSONParser(parsers.JSONParser):
    """Passes over the byte-order mark with which Windows tools begin a file."""

    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping | None = None) -> Any:
        context = dict(parser_context or {})
        if context.get("encoding", "utf-8").lower() == "utf-8":
            context["encoding"] = "utf-8-sig"
        return super().parse(stream, media_type, context)
