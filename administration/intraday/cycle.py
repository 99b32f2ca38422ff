"""One cycle: new ticks in, and a level out for each index that is in its hours."""

import json
import logging
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from django.db import InterfaceError, OperationalError
from django.db.models import F

from administration.closing.models import Close
from administration.closing.triggers import RULINGS, last_news, last_of
from administration.indices.models import Index
from administration.indices.runs.four_eyes import depended_on, open_choices
from administration.indices.runs.holds import doubted_actions
from administration.intraday.alerts import tell_operations
from administration.intraday.doubted_quotes import doubted_quotes
from administration.intraday.latest import Shown, keep_ticks, kept_ticks, last_turns, show, show_doubts
from administration.intraday.models import Cycle
from administration.intraday.record import LeftOut
from administration.intraday.screening import DoubtedTick, screen
from administration.intraday.session import IntradaySession
from administration.intraday.ticks import Latest, tick_batches
from administration.intraday.tolerance import Hold, holds_among
from administration.ledger.locks import locked
from administration.ledger.log import head_position
from administration.marketdata.changes import touches
from administration.marketdata.checking import check_new_data
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.stored import LoadsKnown
from calculation.arrays import ONE_DAY
from calculation.errors import IndexLedgerError
from calculation.intraday import Value

logger = logging.getLogger(__name__)
_TICKS_KEPT = timedelta(days=2)


@dataclass
class CycleRunner:
    """What one process remembers between cycles. All of it comes back from the ledger."""

    news: int = -1
    floors: dict[date, IntradaySession] = field(default_factory=dict)

    def run_cycle(self, now: datetime) -> int:
        """Returns the number of levels."""
        with locked("intraday", wait=False) as taken:
            due, slots = _due(now) if taken else ([], {})
            if not due:
                return 0
            position = self._open(due)
            latest, outcome = _latest_ticks(position, now), _Outcome()
            for day, session in self.floors.items():
                if names := [row[0] for row in due if row[1] == day]:
                    outcome.add(session, names, latest, now)
            values = outcome.values
            rows = [
                (name, day.isoformat(), values[name].level, self.floors[day].opened[name].known_at)
                for name, day, *_ in due
                if name in values
            ]
            if rows:  # On record before anybody can see them.
                levels, left_out = json.dumps(rows).encode(), json.dumps(outcome.left_out)
                Cycle.objects.create(at=now, position=position, levels=levels, left_out=left_out)
            show(
                {name: Shown(day, level, now.timestamp(), values[name].traded_at) for name, day, level, _ in rows},
                slots,
            )
            show_doubts(outcome.doubted_ticks, outcome.holds, outcome.looked_at - outcome.holds.keys())
            tell_operations(outcome.holds.values())
            return len(rows)

    def _open(self, due: list[tuple]) -> int:
        position, news = head_position(), last_news()
        while news > position:
            position, news = head_position(), last_news()
        if news != self.news and self._are_outdated(position):
            self.floors = {}
        self.news = news
        days = {row[1] for row in due}
        if days - self.floors.keys():
            check_new_data()  # So that no level rests on an action or a close before the checks have seen it.
        days |= {day for day in self.floors if day >= max(days) - ONE_DAY}
        self.floors = {day: self._session(day, position) for day in days}
        last_runs = _last_runs_below({name for row in due for name in row[3]})
        for name, day, last_run, underlyings in due:
            mark = max([last_run, *(last_runs[each] for each in underlyings)])
            if self.floors[day].tried.get(name) != mark and mark <= position:
                try:
                    self.floors[day].open(name, position)
                except Exception as error:
                    _pass_over(name, error)
                self.floors[day].tried[name] = mark
        return position

    def _are_outdated(self, position: int) -> bool:
        """Not by the day's own closes and fixings, which come in all day and which no opening reads."""
        if not self.floors or not self.news <= position or last_of(RULINGS) > self.news:
            return True
        changed = touches(self.news, LoadsKnown(position), KINDS)
        return any(not KINDS[each.kind].is_quoted_at_the_close or each.first < max(self.floors) for each in changed)

    def _session(self, day: date, position: int) -> IntradaySession:
        """Return the day's session, which starts afresh when a close or a fixing comes into doubt or out of it."""
        session, doubted = self.floors.get(day), doubted_quotes(day, position)
        return session if session and session.doubted == doubted else IntradaySession(day, position, doubted)


@dataclass
class _Outcome:
    """What one cycle found, over all the days that are trading."""

    values: dict[str, Value] = field(default_factory=dict)  # that may be published
    holds: dict[str, Hold] = field(default_factory=dict)
    looked_at: set[str] = field(default_factory=set)
    doubted_ticks: dict[str, list[DoubtedTick]] = field(default_factory=dict)  # by day, as is the next
    left_out: dict[str, LeftOut] = field(default_factory=dict)

    def add(self, session: IntradaySession, due: list[str], latest: Latest, now: datetime) -> None:
        """Check the ticks, value the indices that are due, and hold the levels that are beyond their tolerance."""
        day, stopped, values = session.day.isoformat(), _stopped(session), dict[str, Value]()
        substitutes, self.doubted_ticks[day] = screen(session, latest, now, stopped)
        if substitutes or session.doubted:
            self.left_out[day] = LeftOut(substitutes, session.doubted)
        spot = session.spot(latest.using(substitutes), now)
        for name in due:
            try:
                if name in session.opened and name not in stopped:
                    session.value(name, spot, values)
            except Exception as error:
                _pass_over(name, error)
        holds = holds_among(session, values)
        self.values |= {name: values[name] for name in due if name in values and name not in holds}
        self.holds |= holds
        self.looked_at.update(due, values)


def _stopped(session: IntradaySession) -> set[str]:
    """Return the indices that get no level, because they open on something that waits for a person."""
    stopped = set[str]()
    if actions := doubted_actions(session.earliest_close, session.day):
        stopped |= {name for name in session.opened if session.applies_any(name, actions)}
    if choices := open_choices():
        indices = Index.objects.filter(id__in=session.opened).select_related("current_definition")
        for index in indices:
            trading, _, asked = session.opened[index.id]
            if depended_on(index, choices, asked, trading.opening.day, session.day):
                stopped.add(index.id)
    return session.with_dependants(stopped)


def _pass_over(index_id: str, error: Exception) -> None:
    """Its value goes stale, and the other indices go on."""
    if isinstance(error, OperationalError | InterfaceError):
        raise error
    logger.warning("%s has no intraday level: %s", index_id, error, exc_info=not isinstance(error, IndexLedgerError))


def _due(now: datetime) -> tuple[list[tuple], dict[str, int]]:
    """The indices whose interval has come round, and for each such interval the number of this turn."""
    trading = Close.objects.filter(index__stage=Index.Stage.LIVE, opens_at__lte=now, due_at__gte=now)
    trading = trading.filter(after_run=F("index__last_run_id"))
    if not (
        rows := list(trading.values_list("interval_seconds", "index_id", "day", "after_run", "index__underlyings"))
    ):
        return [], {}
    done = last_turns()
    turns = {str(seconds): int(now.timestamp()) // seconds for seconds in {row[0] for row in rows}}
    turns = {seconds: turn for seconds, turn in turns.items() if done.get(seconds) != turn}
    return [row[1:] for row in rows if str(row[0]) in turns], turns


def _last_runs_below(names: set[str]) -> dict[str, int]:
    """For each, the last run of it or of anything that it stands on."""
    if not names:
        return {}
    rows = list(Index.objects.filter(id__in=names).values_list("id", "last_run_id", "underlyings"))
    deeper = _last_runs_below({name for row in rows for name in row[2]})
    return {name: max([run or 0, *(deeper[each] for each in below)]) for name, run, below in rows}


def _latest_ticks(position: int, now: datetime) -> Latest:
    since, latest = (now - _TICKS_KEPT).date(), kept_ticks()
    batches = tick_batches(since).filter(position__lte=position)
    newer = list(batches.filter(position__gte=latest.position))
    if newer and (newer[0].position, newer[0].table) == (latest.position, latest.table):
        del newer[0]
    elif latest.position:  # It is not from this ledger, or it is too old.
        latest, newer = Latest(), list(batches)
    for batch in newer:
        latest.add(batch)
    if newer:
        latest.forget_before(since)
        keep_ticks(latest)
    return latest
