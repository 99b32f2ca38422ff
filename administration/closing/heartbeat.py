"""When the scheduler's message last reached a worker."""

import math
import time
from contextlib import suppress
from typing import Any

from redis import RedisError

from administration.web.redis_client import redis_client, redis_key

LONGEST_SILENCE = 120  # seconds


def note_beat() -> None:
    with suppress(RedisError):  # Closes do not need it.
        redis_client().set(redis_key("beat"), time.time())


def seconds_since_beat() -> float:
    try:
        noted: Any = redis_client().get(redis_key("beat"))
    except RedisError:
        return math.inf
    return time.time() - float(noted) if noted else math.inf
