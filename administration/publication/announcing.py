"""The notices that a live index gives by itself: of its rebalances, and of the adjustments that are coming."""

from contextlib import suppress
from datetime import date
from functools import cache
from hashlib import sha256
from typing import Any
from zoneinfo import ZoneInfo

from django.db.models import QuerySet
from django.utils import timezone

from administration.indices.models import Index
from administration.ledger.log import Act, append, writing
from administration.ledger.models import Event
from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.entries import terms_of
from administration.marketdata.market import LedgerMarket
from administration.publication.events import AdjustmentsNoticed, NoticeWasShort
from administration.publication.issuing import CLERK
from administration.publication.notices import give_notice
from administration.publication.sheets import EndOfDayFiles
from calculation.arrays import ONE_DAY
from calculation.calendars import Calendar
from calculation.errors import MissingDataError

_NOTICE_DAYS = 2  # whole trading days between a notice and the ex-date
_NAMES_LISTED = 100
_NO_CHANGES = "No component joins or leaves."


def notice_rebalances(evening: EndOfDayFiles) -> None:
    baskets = evening.replayed[1].baskets
    for block, selection_day, day, held in evening.waiting:
        before = baskets[block].closing.instruments.tolist() if block in baskets else evening.held_overnight
        changes = _changes(evening, before, held.instruments.tolist())
        _notice_once(evening, day, _in_advance(selection_day, day, changes))
    if selection_days := [day for basket in baskets.values() for day in basket.rebalanced]:
        definition, day = evening.run.definition, evening.day
        stocks = (basket for key, basket in baskets.items() if definition.blocks[key].holds_stocks())
        before = [name for each in stocks for name in each.closing.instruments]
        changes = _changes(evening, before, evening.held_overnight)
        afterwards = [f"It was rebalanced after the close of {day}.", *(changes or [_NO_CHANGES])]
        # A notice's key is a hash of what it said, so the key shows whether clients were told of these very changes.
        told = {_key_of(evening, day, _in_advance(each, day, changes)) for each in selection_days}
        earlier = _noticed(evening, day).order_by("position").last()
        if earlier.idempotency_key not in told if earlier else changes or definition.supplied_block:
            _notice_once(evening, day, afterwards)


def _in_advance(selection_day: date, day: date, changes: list[str]) -> list[str]:
    timing = f"The selection of {selection_day} takes effect after the close of {day}."
    return [f"{timing} The daily files give its pro-forma composition.", *(changes or [_NO_CHANGES])]


def _changes(evening: EndOfDayFiles, before: list[str], after: list[str]) -> list[str]:
    moves = {"Joining": sorted(set(after) - set(before)), "Leaving": sorted(set(before) - set(after))}
    listed = {verb: ", ".join(map(evening.described, names[:_NAMES_LISTED])) for verb, names in moves.items() if names}
    return [f"{verb}: {text}{', and more' * (len(moves[verb]) > _NAMES_LISTED)}." for verb, text in listed.items()]


def _key_of(evening: EndOfDayFiles, day: date, paragraphs: list[str]) -> str:
    return f"rebalance {evening.index.id} {day} {sha256(' '.join(paragraphs).encode()).hexdigest()[:16]}"


def _noticed(evening: EndOfDayFiles, day: date) -> QuerySet[Event]:
    return Event.objects.filter(idempotency_key__startswith=f"rebalance {evening.index.id} {day} ")


def _notice_once(evening: EndOfDayFiles, day: date, paragraphs: list[str]) -> None:
    key = _key_of(evening, day, paragraphs)
    if not _noticed(evening, day).filter(idempotency_key=key).exists():
        give_notice("rebalance", [evening.index], paragraphs, Act(CLERK), evening.run.position, key)


def notice_adjustments(evening: EndOfDayFiles) -> None:
    """Each action is noticed once, and again if it is amended or cancelled."""
    index, actions = evening.index, evening.coming_actions
    days_left = zip(actions, _trading_days_before(evening, actions, evening.day), strict=True)
    due = [row for row, left in days_left if left <= _NOTICE_DAYS]
    in_full = {_in_words(row): _in_words(row | {"instrument": evening.described(row["instrument"])}) for row in due}
    days_left = zip(due, _trading_days_before(evening, due, max(evening.day, _last_day_begun(index))), strict=True)
    short = {_in_words(row) for row, left in days_left if left < _NOTICE_DAYS}
    doubted = tuple(f"{day}: {name}, " for day, name in evening.doubted)
    with writing():
        earlier = Event.objects.filter(subject=index.id, type=AdjustmentsNoticed.type_name).order_by("position").last()
        noticed = [line for line in earlier.content["lines"] if line[:10] > str(evening.day)] if earlier else []
        lines = [*in_full, *(line for line in noticed if line.startswith(doubted))]  # A doubt cancels nothing.
        parts = {
            "These corporate actions take effect before the open of their ex-dates.": set(lines) - set(noticed),
            "These no longer apply as they were announced.": set(noticed) - set(lines),
        }
        worded = {heading: [in_full.get(line, line) for line in sorted(listed)] for heading, listed in parts.items()}
        if paragraphs := ["\n".join([heading, *listed]) for heading, listed in worded.items() if listed]:
            notice = give_notice("adjustment", [index], paragraphs, Act(CLERK), evening.run.position)
            append(AdjustmentsNoticed(index=index.id, lines=lines), Act(CLERK), index.id, cause=notice.position)
            if late := sorted(short - set(noticed)):
                append(NoticeWasShort(index=index.id, lines=late), Act(CLERK), index.id, cause=notice.position)


def _last_day_begun(index: Index) -> date:
    """A notice that comes in the small hours, before the index opens, still leaves that whole day."""
    hours = index.definition.hours
    now = timezone.now().astimezone(ZoneInfo(hours.zone if hours else "UTC"))
    return now.date() - ONE_DAY * bool(hours and hours.open and now.time() < hours.open < hours.close)


def _trading_days_before(evening: EndOfDayFiles, actions: list[dict[str, Any]], after: date) -> list[int]:
    """For each, the days between then and its ex-date on which both the index and the stock's exchange are open."""

    @cache
    def calendar_of(exchange: str) -> Calendar:
        with suppress(MissingDataError):
            return (
                own & library_calendar(exchange, evening.day.year - 1, evening.day.year + 1).full_days()
                if exchange
                else own
            )
        return own

    market = LedgerMarket(evening.known)
    own, listings = (
        market.calendar(evening.index.definition.calendar),
        market.instruments([row["instrument"] for row in actions]),
    )
    calendars = (calendar_of(getattr(listings.get(row["instrument"]), "exchange", "")) for row in actions)
    return [
        len(each.between(min(after + ONE_DAY, row["ex_date"]), row["ex_date"] - ONE_DAY))
        for each, row in zip(calendars, actions, strict=True)
    ]


def _in_words(action: dict[str, Any]) -> str:
    parts = [action["instrument"], action["type"].replace("_", " "), terms_of(action)]
    return f"{action['ex_date']}: {', '.join(filter(None, parts))}."
