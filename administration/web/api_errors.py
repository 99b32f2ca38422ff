"""One form for every error of the API."""

from collections.abc import Iterator, Sequence
from typing import Any

from rest_framework import exceptions, serializers
from rest_framework.response import Response

from calculation.errors import IndexLedgerError

_STATUSES = {"forbidden": 403, "not_found": 404, "conflict": 409, "tampering": 409}


class AnsweredError(Exception):
    """The request has its answer already, so its view must not run."""

    def __init__(self, response: Response) -> None:
        self.response = response


class ProblemSerializer(serializers.Serializer):
    cause = serializers.CharField()
    field = serializers.CharField(required=False)
    file = serializers.CharField(required=False)
    instrument = serializers.CharField(required=False)
    rule = serializers.CharField(required=False)
    value = serializers.CharField(required=False)
    limit = serializers.CharField(required=False)
    line = serializers.IntegerField(required=False, allow_null=True)


class ErrorSerializer(serializers.Serializer):
    code = serializers.CharField()
    message = serializers.CharField()
    problems = ProblemSerializer(many=True)


def error_body(code: str, message: str, problems: Sequence[dict[str, Any]] = ()) -> dict[str, Any]:
    return {"code": code, "message": message, "problems": list(problems)}


def status_of(error: IndexLedgerError) -> int:
    return _STATUSES.get(error.code, 400)


def error_response(error: Exception, context: dict[str, Any]) -> Response | None:
    from rest_framework.views import exception_handler  # Its import reads the settings, which name this module.

    if isinstance(error, AnsweredError):
        return error.response
    if isinstance(error, IndexLedgerError):
        return Response(error_body(error.code, str(error), error.details()), status=status_of(error))
    if (response := exception_handler(error, context)) is None:
        return None
    if isinstance(error, exceptions.ValidationError):
        problems = list(_problems(error.detail, ""))
        message = "; ".join(f"{problem['field']}: {problem['cause']}" for problem in problems)
        response.data = error_body("invalid", message, problems)
    else:
        response.data = error_body(response.data["detail"].code, str(response.data["detail"]))
    return response


def _problems(detail: Any, field: str) -> Iterator[dict[str, Any]]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _problems(inner, f"{field}.{name}" if field else str(name))
    elif isinstance(detail, list):
        for inner in detail:
            yield from _problems(inner, field)
    else:
        yield {"field": field, "cause": str(detail)}
