"""The latest ticks and levels, in Redis."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

from django.utils import timezone
from redis import RedisError

from administration.closing.models import Close
from administration.closing.today import next_close
from administration.indices.models import Index
from administration.intraday.ticks import Latest
from administration.web.redis_client import redis_client, redis_key
from calculation.arrays import ONE_DAY
from calculation.intraday import NOTHING_TRADES

_TICKS, _LEVELS, _TURNS = "intraday:ticks", "intraday:levels", "intraday:turns"
_MISSED_CYCLES, _QUIET_SECONDS = 3, 300


class Shown(NamedTuple):
    day: str
    level: str
    at: float
    traded_at: float


class Indication(NamedTuple):
    """Outside its hours, this is the last intraday level until the close is published, and then the close."""

    index_id: str
    status: str  # live, stale or closed
    date: date | None
    level: str
    time: datetime | None  # none for a close
    zone: str


def kept_ticks() -> Latest:
    kept: Any = redis_client().get(redis_key(_TICKS))
    return Latest(**json.loads(kept)) if kept else Latest()


def keep_ticks(latest: Latest) -> None:
    redis_client().set(redis_key(_TICKS), json.dumps(vars(latest)))


def last_turns() -> dict[str, int]:
    turns: Any = redis_client().hgetall(redis_key(_TURNS))
    return {seconds.decode(): int(turn) for seconds, turn in turns.items()}


def show(levels: Mapping[str, Shown], turns: dict[str, int]) -> None:
    pipeline = redis_client().pipeline()
    if levels:
        texts: Any = {name: f"{day} {level} {at:.0f} {traded:.0f}" for name, (day, level, at, traded) in levels.items()}
        pipeline.hset(redis_key(_LEVELS), mapping=texts)
    for seconds, turn in turns.items():
        pipeline.hset(redis_key(_TURNS), seconds, str(turn))
    pipeline.execute()


def indications(indices: Sequence[Index]) -> list[Indication]:
    """Fetch the indices with their `close`."""
    try:
        texts: Any = redis_client().hmget(redis_key(_LEVELS), [each.id for each in indices]) if indices else []
    except RedisError:  # Each then shows its last close, and says that it is stale.
        texts = [None] * len(indices)
    return [_indication(index, text, timezone.now()) for index, text in zip(indices, texts, strict=True)]


def _indication(index: Index, text: bytes | None, now: datetime) -> Indication:
    close = next_close(index) if index.stage == Index.Stage.LIVE else None
    zone, is_open = close.zone if close else "UTC", close is not None and _is_open(close, now)
    day, level, at, traded_at = text.decode().split() if text else ("", "", "0", "0")
    if close is None or day != str(close.day):
        return Indication(index.id, "stale" if is_open else "closed", index.last_date, index.last_level, None, zone)
    is_quiet = int(traded_at) != NOTHING_TRADES and now.timestamp() - int(traded_at) > _QUIET_SECONDS
    is_fresh = now.timestamp() - int(at) <= _MISSED_CYCLES * close.interval_seconds and not is_quiet
    status = "closed" if not is_open else "live" if is_fresh else "stale"
    return Indication(index.id, status, close.day, level, datetime.fromtimestamp(int(at), UTC), zone)


def _is_open(close: Close, now: datetime) -> bool:
    """Also in the same hours of a later day, while its close is overdue."""
    if close.opens_at is None or close.due_at is None or now < close.opens_at:
        return False
    return (now - close.opens_at) % ONE_DAY <= close.due_at - close.opens_at
