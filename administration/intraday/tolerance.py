"""Holding the intraday levels that are too far from their last close."""

from collections.abc import Mapping
from typing import NamedTuple

from administration.intraday.events import IntradayReleased
from administration.intraday.session import IntradaySession
from administration.ledger.models import Event
from calculation.intraday import TradingDay, Value


class Hold(NamedTuple):
    """A level that was calculated and not published."""

    index_id: str
    day: str
    level: str
    previous_close: str
    tolerance_percent: float
    is_beyond_tolerance: bool
    waits_for: list[str]  # the held indices that it stands on

    @property
    def change(self) -> float:
        return float(self.level) / float(self.previous_close) - 1


def holds_among(session: IntradaySession, values: Mapping[str, Value]) -> dict[str, Hold]:
    """Return the levels that must wait for a person. `values` has each index after those that it stands on."""
    holds, released = dict[str, Hold](), None
    for name, value in values.items():
        trading, level = session.opened[name].trading, float(value.level)
        if is_beyond := _is_beyond(trading, level, []):
            released = _released_levels(session) if released is None else released
            is_beyond = _is_beyond(trading, level, released.get(name, []))
        waits_for = [each for each in trading.underlyings if each in holds]
        if is_beyond or waits_for:
            rules = trading.definition
            close, tolerance = (
                f"{trading.previous_level:.{rules.rounding.level}f}",
                rules.policies.move_tolerance_percent,
            )
            holds[name] = Hold(name, session.day.isoformat(), value.level, close, tolerance, is_beyond, waits_for)
    return holds


def _is_beyond(trading: TradingDay, level: float, released: list[float]) -> bool:
    tolerance = trading.definition.policies.move_tolerance_percent / 100 + 1e-12
    trusted = [trading.previous_level, *released]
    return not min(trusted) * (1 - tolerance) <= level <= max(trusted) * (1 + tolerance)


def _released_levels(session: IntradaySession) -> dict[str, list[float]]:
    levels: dict[str, list[float]] = {}
    for event in Event.objects.filter(type=IntradayReleased.type_name, effective_date=session.day):
        levels.setdefault(event.subject, []).append(float(event.content["level"]))
    return levels
