from django.http import HttpRequest
from rest_framework.request import Request

from administration.ledger.log import Act
from administration.web.api_access import IDEMPOTENCY_HEADER
from calculation.errors import IndexLedgerError

_LONGEST_KEY = 100


def act_of(request: HttpRequest | Request, reason: str = "") -> Act:
    actor, key = request.user.get_username(), request.headers.get(IDEMPOTENCY_HEADER)
    if key and (len(key) > _LONGEST_KEY or not key.isprintable()):
        raise IndexLedgerError(f"{IDEMPOTENCY_HEADER} must be at most {_LONGEST_KEY} printable characters")
    return Act(actor, reason, f"{request.user.pk}:{key}" if key else None)
