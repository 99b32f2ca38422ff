from typing import Any

from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter

from administration.web.api_access import IDEMPOTENCY_HEADER
from administration.web.api_errors import ErrorSerializer


class Schema(AutoSchema):
    """Adds the error form to every operation, and the idempotency key to every write."""

    def get_override_parameters(self) -> list[Any]:
        description = "A repeated request with the same key appends nothing."
        key = OpenApiParameter(IDEMPOTENCY_HEADER, str, OpenApiParameter.HEADER, description=description)
        return [*super().get_override_parameters(), *([key] if self.method == "POST" else [])]

    def _get_response_bodies(self, direction: Any = "response") -> Any:
        refusal = self._get_response_for_code(ErrorSerializer, "4XX", ["application/json"], direction)
        return super()._get_response_bodies(direction) | {"4XX": refusal | {"description": "The request was refused."}}
