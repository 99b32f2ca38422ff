"""A write that is repeated with the same idempotency key gets its first answer, and does nothing.

The key is on the write's event too. That covers two copies at the same moment, and a crash before the answer is kept.
"""

import json
from collections.abc import Callable
from datetime import timedelta
from hashlib import sha256
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest
from django.utils import timezone
from rest_framework.permissions import BasePermission
from rest_framework.response import Response
from rest_framework.utils.encoders import JSONEncoder

from administration.ledger.errors import ConflictError
from administration.ledger.models import Answer
from administration.ledger.requests import act_of
from administration.web.api_errors import AnsweredError

_KEPT_FOR = timedelta(days=7)


class FirstTime(BasePermission):
    """Comes after the check of the caller's powers."""

    def has_permission(self, request: Any, view: Any) -> bool:
        if request.method != "POST" or not request.user.is_authenticated or not (key := act_of(request).key):
            return True
        digest = _digest(request)
        if (earlier := Answer.objects.filter(key=key).first()) is None:
            request._request.unanswered = None if getattr(view, "answers_with_a_secret", False) else (key, digest)
            return True
        if earlier.request != digest:
            raise ConflictError(
                f"The idempotency key {key.partition(':')[2]!r} was already used for a different request"
            )
        raise AnsweredError(Response(json.loads(earlier.body), 200 if earlier.status == 201 else earlier.status))


def keeping_answers(get_response: Callable[[HttpRequest], Any]) -> Callable[[HttpRequest], Any]:
    def respond(request: HttpRequest) -> Any:
        response = get_response(request)
        if (unanswered := getattr(request, "unanswered", None)) and response.status_code < 300:
            body = json.dumps(response.data, cls=JSONEncoder)
            Answer.objects.bulk_create([Answer(*unanswered, response.status_code, body)], ignore_conflicts=True)
        return response

    return respond


def discard_old_answers() -> None:
    Answer.objects.filter(given_at__lt=timezone.now() - _KEPT_FOR).delete()


def _digest(request: Any) -> str:
    """Of what was sent rather than of its bytes, since a multipart body has a new boundary each time."""

    def of_file(file: UploadedFile) -> list[str | None]:
        content = sha256()
        for chunk in file.chunks():
            content.update(chunk)
        file.seek(0)
        return [file.name, content.hexdigest()]

    data = dict(request.data.lists()) if hasattr(request.data, "lists") else request.data
    return sha256(json.dumps([request.path, data], sort_keys=True, default=of_file).encode()).hexdigest()
