"""What a person can decide: to confirm a tick, to release a held level, and to mark levels as erroneous."""

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, date, datetime

from administration.accounts.independence import why_not_second
from administration.indices.models import Index
from administration.indices.runs.staleness import names_read
from administration.intraday.erroneous import Mark
from administration.intraday.events import IntradayMarkedErroneous, IntradayReleased, TickConfirmed
from administration.intraday.latest import doubted_ticks, held_levels
from administration.intraday.record import levels_on
from administration.intraday.screening import DoubtedTick, confirmations_around
from administration.intraday.ticks import tick_batches, ticks_in
from administration.ledger.errors import ConflictError, NotFoundError
from administration.ledger.log import Act, append, repeat_of, writing
from administration.ledger.models import Event
from administration.marketdata.stored_quotes import EVERY_NAME
from administration.web.access import ForbiddenError
from calculation.arrays import ONE_DAY
from calculation.errors import IndexLedgerError
from calculation.tick_checks import is_near

Inputs = set[tuple[bool, str]]  # `is_fx` and a name
_LEVEL = re.compile(r"[0-9]{1,20}(\.[0-9]{1,20})?")
_DRIFT = 0.02  # how far a held level may have moved since the person saw it


def doubted_tick(tick_id: str) -> DoubtedTick:
    if (tick := next((each for each in doubted_ticks() if each.id == tick_id), None)) is None:
        raise NotFoundError(f"No tick {tick_id} is set aside; later ticks confirmed it, or its indices are stopped")
    return tick


def confirm_tick(tick_id: str, act: Act) -> Event:
    """Let a doubted tick count from the next cycle on, with those that follow on from it."""
    act.require_reason()
    earlier = Event.objects.filter(idempotency_key=act.key, type=TickConfirmed.type_name).first() if act.key else None
    if earlier and (repeated := repeat_of(act, TickConfirmed(**earlier.content | {"tick": tick_id}))):
        return repeated
    tick = doubted_tick(tick_id)
    if not tick.waits:
        raise ConflictError(f"Later ticks of {tick.name} have superseded that one")
    day, named = date.fromisoformat(tick.day), {(tick.is_fx, tick.name)}
    if why := _objection_as_sender(act.actor, day, named):
        live = Index.objects.filter(stage=Index.Stage.LIVE).select_related("current_definition")
        if any(each.definition.policies.four_eyes and _includes(_inputs_of(each), *named) for each in live):
            raise ForbiddenError(f"{tick.name} needs a second person in operations, who did not send its ticks. {why}")
    return append(TickConfirmed(tick=tick.id, name=tick.name, is_fx=tick.is_fx, value=tick.value), act, "ticks", day)


def release_level(index_id: str, level: str, act: Act) -> Event:
    """Let an index publish again from the next cycle on. `level` is the held level that the person saw."""
    return release_levels({index_id: level}, act)[0]


def release_levels(levels: dict[str, str], act: Act) -> list[Event]:
    """Release several indices at once, or none if any is refused."""
    act.require_reason()
    releases = [IntradayReleased(index=index_id, level=level) for index_id, level in levels.items()]
    if len(releases) == 1 and (repeated := repeat_of(act, releases[0])):
        return [repeated]
    holds = {each.index_id: each for each in held_levels() if each.is_beyond_tolerance}
    for index_id, level in levels.items():
        if not _LEVEL.fullmatch(level):
            raise IndexLedgerError(f"{level!r} is not a level; expected the one that is held, as in 1234.56")
        if (hold := holds.get(index_id)) is None:
            raise ConflictError(f"{index_id} has no intraday level beyond its tolerance")
        if not is_near(float(level), float(hold.level), _DRIFT):
            raise ConflictError(f"The held level of {index_id} is now {hold.level}, not {level}; review it again")
        _require_second_person(Index.named(index_id), date.fromisoformat(hold.day), act.actor)
    act = act if len(releases) == 1 else replace(act, key=None)
    with writing():
        return [append(each, act, each.index, date.fromisoformat(holds[each.index].day)) for each in releases]


def mark_erroneous(index_id: str, day: date, first: datetime, last: datetime, act: Act) -> list[Event]:
    """Mark an index's levels in a span of time, and those of the indices that stand on it. Its own event is first."""
    act.require_reason()
    if last < first:
        raise IndexLedgerError("The span ends before it starts")
    span, marks = Mark(index_id, first, last, act.reason), []
    for name in [index_id, *sorted(_dependants_of(index_id))]:
        # The mark ends at the last level so far, so that it never reaches one that is still to come.
        if times := [row["time"].astimezone(UTC) for row in levels_on(name, day) if span.covers(row["time"])]:
            marks.append(IntradayMarkedErroneous(index=name, first=times[0], last=times[-1]))
        elif name == index_id:
            raise IndexLedgerError(f"{index_id} published no intraday level for {day} in that span")
    with writing():
        if repeated := repeat_of(act, marks[0]):
            return [repeated, *Event.objects.filter(cause=repeated.position, type=repeated.type).order_by("position")]
        own, consequence = append(marks[0], act, index_id, day), replace(act, key=None)
        return [own, *(append(each, consequence, each.index, day, own.position) for each in marks[1:])]


def _require_second_person(index: Index, day: date, actor: str) -> None:
    """Refuse a release by somebody who sent or confirmed a tick that the index reads, or could have."""
    if not index.definition.policies.four_eyes:
        return
    inputs = _inputs_of(index)
    confirmers = {
        each.actor
        for each in confirmations_around(day)
        if _bears_on(day, inputs, str(each.effective_date), each.content["is_fx"], each.content["name"])
    }
    objections = (why_not_second(actor, each) for each in sorted(confirmers))
    if why := next(filter(None, objections), None) or _objection_as_sender(actor, day, inputs):
        raise ForbiddenError(
            f"{index.id} needs a second person in operations, who neither sent nor confirmed its ticks. {why}"
        )


def _objection_as_sender(actor: str, day: date, inputs: Inputs) -> str | None:
    """Say why an actor is no second person for whoever sent the day's ticks of these inputs, if that is so."""
    batches = tick_batches(day - ONE_DAY)
    events = Event.objects.filter(position__in=batches.values("position"))
    for sender in events.order_by("actor").values_list("actor", flat=True).distinct():
        if why := why_not_second(actor, sender):
            theirs = batches.filter(position__in=events.filter(actor=sender).values("position")).reverse()
            ticks = (tick for batch in theirs for tick in ticks_in(batch))
            if any(_bears_on(day, inputs, on, is_fx, name) for on, is_fx, name, *_ in ticks):
                return why
    return None


def _bears_on(day: date, inputs: Inputs, tick_day: str, is_fx: bool, name: str) -> bool:
    """Say whether a tick could count on that day. A spot rate outlasts its date."""
    return _includes(inputs, (is_fx, name)) and (tick_day >= str(day - ONE_DAY) if is_fx else tick_day == str(day))


def _includes(inputs: Inputs, name: tuple[bool, str]) -> bool:
    return name in inputs or (name[0], EVERY_NAME) in inputs


def _inputs_of(index: Index) -> Inputs:
    """Return the instruments and pairs that an index reads, itself or through those that it stands on."""
    names = names_read(index)
    own = {(kind == "fx", name) for kind in ("prices", "fx") for name in names.get(kind, ())}
    return own.union(*map(_inputs_of, Index.objects.filter(id__in=index.underlyings)))


def _dependants_of(index_id: str) -> set[str]:
    found = set[str]()
    above: Collection[str] = [index_id]
    while above := set(Index.objects.filter(underlyings__overlap=list(above)).values_list("id", flat=True)) - found:
        found.update(above)
    return found
