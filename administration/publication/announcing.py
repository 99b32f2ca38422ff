"""The notices that a live index gives by itself: of its rebalances, and of the adjustments that are coming."""

from datetime import date
from hashlib import sha256
from typing import Any

from django.db.models import QuerySet

from administration.ledger.log import Act, append, writing
from administration.ledger.models import Event
from administration.marketdata.entries import terms_of
from administration.marketdata.market import LedgerMarket
from administration.publication.events import AdjustmentsNoticed
from administration.publication.issuing import CLERK
from administration.publication.notices import give_notice
from administration.publication.sheets import Evening
from calculation.definition.equity import Equity
from calculation.formula import rebalances

# At a close, an ex-date on the third trading day from it still has two whole ones before it.
_TRADING_DAYS_AHEAD = 3
_NAMES_LISTED = 100


def notice_rebalances(evening: Evening) -> None:
    baskets = evening.replayed[1].baskets
    for block, selection_day, day, held in evening.waiting:
        changes = _changes(baskets[block].closing.instruments.tolist(), held.instruments.tolist())
        timing = f"The selection of {selection_day} takes effect after the close of {day}."
        files = "The daily files give its pro-forma composition."
        _notice_once(evening, day, [f"{timing} {files}", *(changes or ["No component joins or leaves."])])
    if rebalances(evening.replayed[1]) and not _noticed(evening, evening.day).exists():
        before = [
            name
            for key, basket in baskets.items()
            if isinstance(evening.run.definition.blocks[key], Equity)
            for name in basket.closing.instruments.tolist()
        ]
        if changes := _changes(before, evening.held_overnight):
            _notice_once(evening, evening.day, [f"It was rebalanced after the close of {evening.day}.", *changes])


def _changes(before: list[str], after: list[str]) -> list[str]:
    moves = {"Joining": sorted(set(after) - set(before)), "Leaving": sorted(set(before) - set(after))}
    return [
        f"{verb}: {', '.join(names[:_NAMES_LISTED])}{', and more' * (len(names) > _NAMES_LISTED)}."
        for verb, names in moves.items()
        if names
    ]


def _noticed(evening: Evening, day: date) -> QuerySet[Event]:
    return Event.objects.filter(idempotency_key__startswith=f"rebalance {evening.index.id} {day} ")


def _notice_once(evening: Evening, day: date, paragraphs: list[str]) -> None:
    key = f"rebalance {evening.index.id} {day} {sha256(' '.join(paragraphs).encode()).hexdigest()[:16]}"
    if not _noticed(evening, day).filter(idempotency_key=key).exists():
        give_notice("rebalance", [evening.index], paragraphs, Act(CLERK), evening.run.position, key)


def notice_adjustments(evening: Evening) -> None:
    """Each action is noticed once, and again if it is amended or cancelled."""
    index, market = evening.index, LedgerMarket(evening.known_at)
    last = market.calendar(index.definition.calendar).shift(evening.day, _TRADING_DAYS_AHEAD)
    held = {*evening.held_next, *evening.held_overnight}
    lines = [_in_words(row) for row in evening.coming_actions if row["ex_date"] <= last and row["instrument"] in held]
    with writing():
        earlier = Event.objects.filter(subject=index.id, type=AdjustmentsNoticed.type_name).order_by("position").last()
        noticed = [line for line in earlier.content["lines"] if line[:10] > str(evening.day)] if earlier else []
        parts = {
            "These corporate actions take effect before the open of their ex-dates.": set(lines) - set(noticed),
            "These no longer apply as they were announced.": set(noticed) - set(lines),
        }
        if paragraphs := ["\n".join([heading, *sorted(listed)]) for heading, listed in parts.items() if listed]:
            notice = give_notice("adjustment", [index], paragraphs, Act(CLERK), evening.run.position)
            append(AdjustmentsNoticed(index=index.id, lines=lines), Act(CLERK), index.id, cause=notice.position)


def _in_words(action: dict[str, Any]) -> str:
    parts = [action["instrument"], action["type"].replace("_", " "), terms_of(action)]
    return f"{action['ex_date']}: {', '.join(filter(None, parts))}."
