"""Requests are counted by the minute: for each account, or for each address where there is none."""

import logging
import time
from typing import Any

from django.conf import settings
from redis import RedisError
from rest_framework.throttling import BaseThrottle

from administration.web.redis_client import redis_client, redis_key

logger = logging.getLogger(__name__)


def address_of_client(request: Any) -> str:
    """As the last of our proxies saw it."""
    return BaseThrottle().get_ident(request)


def seconds_to_wait(request: Any) -> int:
    """Zero while it is within its limit."""
    if request.user.is_authenticated:
        who, limit = f"account {request.user.pk}", settings.REQUESTS_A_MINUTE
    else:
        who, limit = f"address {address_of_client(request)}", settings.PUBLIC_REQUESTS_A_MINUTE
    if not limit:
        return 0
    minute, second = divmod(int(time.time()), 60)
    key = redis_key(f"requests:{who}:{minute}")
    try:
        pipeline = redis_client().pipeline()
        pipeline.incr(key)
        pipeline.expire(key, 120)
        count, _ = pipeline.execute()
    except RedisError as error:  # Levels must stay readable without Redis.
        logger.warning("Requests are not limited, since Redis does not answer: %s", error)
        return 0
    return 60 - second if count > limit else 0


class RateLimit(BaseThrottle):
    def allow_request(self, request: Any, view: Any) -> bool:
        self.seconds = seconds_to_wait(request)
        return not self.seconds

    def wait(self) -> float:
        return self.seconds
