"""The latest ticks and levels, in Redis."""

import json
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

from django.utils import timezone
from redis import RedisError

from administration.closing.models import Close
from administration.closing.today import next_close
from administration.indices.models import Index
from administration.intraday.erroneous import Mark, marks_on
from administration.intraday.screening import DoubtedTick
from administration.intraday.ticks import Latest
from administration.intraday.tolerance import Hold
from administration.web.redis_client import redis_client, redis_key
from calculation.arrays import ONE_DAY
from calculation.intraday import NOTHING_TRADES

_TICKS, _LEVELS, _TURNS = "intraday:series", "intraday:levels", "intraday:turns"
_DOUBTS, _HOLDS = "intraday:doubts", "intraday:holds"
_DOUBTS_KEPT = 3 * ONE_DAY
_MISSED_CYCLES, _QUIET_SECONDS = 3, 300


class Shown(NamedTuple):
    day: str
    level: str
    at: float
    traded_at: float


class Indication(NamedTuple):
    """Outside its hours, this is the last intraday level until the close is published, and then the close."""

    index_id: str
    status: str  # live, stale, held, erroneous or closed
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
        texts: Any = {
            name: f"{day} {level} {int(at)} {traded:.0f}" for name, (day, level, at, traded) in levels.items()
        }
        pipeline.hset(redis_key(_LEVELS), mapping=texts)
    for seconds, turn in turns.items():
        pipeline.hset(redis_key(_TURNS), seconds, str(turn))
    pipeline.execute()


def show_doubts(ticks: Mapping[str, list[DoubtedTick]], holds: Mapping[str, Hold], not_held: Collection[str]) -> None:
    """Keep each day's doubted ticks and each index's held level where a person can review them."""
    pipeline = redis_client().pipeline()
    for day, doubted in ticks.items():
        pipeline.set(redis_key(f"{_DOUBTS}:{day}"), json.dumps(doubted), ex=_DOUBTS_KEPT)
    if holds:
        pipeline.hset(redis_key(_HOLDS), mapping={name: json.dumps(hold) for name, hold in holds.items()})
    if not_held:
        pipeline.hdel(redis_key(_HOLDS), *not_held)
    pipeline.execute()


def doubted_ticks() -> list[DoubtedTick]:
    """Return the ticks that the last cycle set aside on the days still to close, with those that wait first."""
    days = Close.objects.exclude(opens_at=None).exclude(day=None).values_list("day", flat=True).distinct()
    keys = [redis_key(f"{_DOUBTS}:{day}") for day in days.order_by("day")]
    texts: Any = redis_client().mget(keys) if keys else []
    found = {row[0]: DoubtedTick(*row) for text in texts if text for row in json.loads(text)}
    return sorted(found.values(), key=lambda tick: (not tick.waits, -tick.since, tick.name))


def held_levels() -> list[Hold]:
    """Return the levels that the last cycles held, on the days still to close."""
    texts: Any = redis_client().hvals(redis_key(_HOLDS))
    holds = sorted(Hold(*json.loads(text)) for text in texts)
    closes = Close.objects.filter(index__in=[each.index_id for each in holds], index__stage=Index.Stage.LIVE)
    days = dict(closes.values_list("index_id", "day"))
    return [each for each in holds if each.day == str(days.get(each.index_id))]


def indications(indices: Sequence[Index]) -> list[Indication]:
    """Fetch the indices with their `close`."""
    if not (names := [each.id for each in indices]):
        return []
    try:
        pipeline = redis_client().pipeline()
        pipeline.hmget(redis_key(_LEVELS), names)
        pipeline.hmget(redis_key(_HOLDS), names)
        texts, holds = pipeline.execute()
    except RedisError:  # Each then shows its last close, and says that it is stale.
        texts = holds = [None] * len(indices)
    plain = [_indication(index, text, timezone.now()) for index, text in zip(indices, texts, strict=True)]
    marks = marks_on(names, {each.date for each in plain if each.time and each.date})
    return [
        each._replace(status=_doubt_about(index, each, hold, marks) or each.status)
        for index, each, hold in zip(indices, plain, holds, strict=True)
    ]


def _doubt_about(index: Index, shown: Indication, hold: bytes | None, marks: list[Mark]) -> str | None:
    """Return the status of a value that was marked as erroneous, or whose successor is held."""
    if shown.time and any(each.index_id == index.id and each.covers(shown.time) for each in marks):
        return "erroneous"
    close = next_close(index) if hold and shown.status != "closed" else None
    return "held" if hold and close and Hold(*json.loads(hold)).day == str(close.day) else None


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
