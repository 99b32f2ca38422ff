"""Tells what a person chose from what a market printed, and records it for a second person's approval."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import pyarrow as pa

from administration.accounts.actors import is_account
from administration.accounts.independence import why_not_second
from administration.ledger import blobs
from administration.ledger.errors import ConflictError, NotFoundError
from administration.ledger.log import Act, append, repeat_of, writing
from administration.ledger.models import Event
from administration.ledger.payloads import EVENT_TYPES, payload_of
from administration.marketdata import events
from administration.marketdata.entries import ActionKey, key_of, terms_of
from administration.marketdata.kinds.actions import ACTIONS
from administration.marketdata.kinds.aliases import ALIASES
from administration.marketdata.kinds.base import Kind
from administration.marketdata.kinds.closures import CLOSURES
from administration.marketdata.kinds.instruments import INSTRUMENTS
from administration.marketdata.kinds.rebalances import REBALANCES
from administration.marketdata.kinds.registry import KINDS, kinds_where
from administration.marketdata.kinds.withholding import WITHHOLDING
from administration.marketdata.models import Choice, Finding, Load
from administration.marketdata.stored import AFTER_ALL, POSITION, LoadsKnown
from administration.marketdata.stored_quotes import EVERY_NAME, StoredQuotes
from administration.web.access import ForbiddenError
from calculation.arrays import ONE_DAY
from calculation.corporate_actions.table import RULES
from calculation.market.data import Instrument

_LISTED = 5
Row = dict[str, Any]


def record_load(load: Load, act: Act) -> None:
    """Mark what a person chose in a load that was just recorded, if anything."""
    if not _any_index_has_gone_live():
        return
    kind, event = KINDS[load.kind], Event.objects.get(position=load.position)
    if isinstance(payload := payload_of(event), events.SelectionTakenUp):
        return  # The party's approver and operations have both seen it.
    is_typed = isinstance(payload, events.Entered)
    if kind == ACTIONS:
        _record_actions(load, is_typed, act)
    elif is_typed or kind in (CLOSURES, REBALANCES):
        _record(payload.summary(), [kind.name], load.names, load.first_date, _end_of(load), act, load.position)
    elif kind == ALIASES:
        _record_aliases(load, act)
    elif kind == INSTRUMENTS:
        _record_listings(load, act)
    elif kind == WITHHOLDING:
        _record_tax_rates(load, act)


def record_withdrawal(withdrawal: Event, load: Load, act: Act) -> None:
    """Taking back nothing but a choice that nobody had approved only restores what was there, and needs nobody."""
    unapproved = Choice.objects.filter(cause=load.position).exclude(status=Choice.Status.APPROVED).first()
    if not KINDS[load.kind].comes_from_the_party and (unapproved is None or _brings_more_than(unapproved, load)):
        description, end = f"Withdrew {load}", _end_of(load)
        _record(description, [load.kind], load.names, load.first_date, end, act, withdrawal.position)


def without_open_choices(position: int) -> LoadsKnown:
    """Return the data at a position, less the loads and withdrawals that wait for a second person."""
    waiting = Choice.objects.filter(status=Choice.Status.OPEN).values_list("cause", "events")
    return LoadsKnown(position, undone={each: AFTER_ALL for cause, caused in waiting for each in (cause, *caused)})


def record_decision(decision: Event, finding: Finding, act: Act, through: int) -> None:
    """`through` is the last event that the decision caused."""
    if not finding.index:  # A run's own finding goes to the sign-off instead.
        description = f"{payload_of(decision).summary()}: {finding}. {finding.message}"
        mending = list(range(decision.position + 1, through + 1))
        _record(description, [finding.kind], finding.names, finding.date, finding.date, act, decision.position, mending)


def record_rank(configured: Event, name: str, before: int, after: int, act: Act) -> None:
    description = f"The rank of the source {name} goes from {before or 'none'} to {after or 'none'}"
    kinds = kinds_where(lambda kind: kind.value_column is not None)
    _record(description, kinds, [EVERY_NAME], None, None, act, configured.position, [])


def approve(position: int, act: Act) -> Event:
    """Record that a second person has seen a choice and its effect."""
    act.require_reason()
    if not is_account(act.actor):
        raise ForbiddenError("An approval needs a named account")
    approved = events.ChoiceApproved(choice=position)
    with writing() as head:
        if repeated := repeat_of(act, approved):
            return repeated
        if (choice := Choice.objects.filter(position=min(position, head.size + 1)).first()) is None:
            raise NotFoundError(f"There is no choice {position}")
        if choice.status != Choice.Status.OPEN:
            raise ConflictError(f"It is {choice.status} already")
        if cause := why_not_second(act.actor, choice.actor):
            raise ForbiddenError(cause)
        return append(approved, act, choice.kinds[0], choice.first_day, position)


def _record(
    description: str,
    kinds: list[str],
    names: Iterable[str],
    first: date | None,
    last: date | None,
    act: Act,
    cause: int,
    undoing: list[int] | None = None,
) -> None:
    if _any_index_has_gone_live():
        made = events.ChoiceMade(
            description=description,
            kinds=kinds,
            names=sorted(set(names)),
            first_day=first,
            last_day=last,
            events=[cause] if undoing is None else undoing,
        )
        append(made, replace(act, key=None), kinds[0], first, cause)


def _any_index_has_gone_live() -> bool:
    """Until then, the committee's vote on going live is the second pair of eyes for all the data."""
    return Event.objects.filter(type="index.stage_changed").exists()


def _end_of(load: Load) -> date | None:
    """Return the last day on which a load's rows act. Tax rates, universes and waiting rebalances act later too."""
    kind: Kind = KINDS[load.kind]
    return load.last_date if kind.is_market_data or kind in (ACTIONS, CLOSURES) else None


def _listed(texts: Sequence[str]) -> str:
    return "; ".join(texts[:_LISTED]) + (f"; and {len(texts) - _LISTED:,} more" if len(texts) > _LISTED else "")


def _rows_of(load: Load) -> list[Row]:
    table: pa.Table = blobs.fetch_table(load.table)
    return table.to_pylist()


def _brings_more_than(choice: Choice, load: Load) -> bool:
    """Say whether a load also brought ordinary actions or new listings, which a level may rest on."""
    before = without_open_choices(load.position - 1)
    if load.kind == INSTRUMENTS.name:
        listed = before.records(INSTRUMENTS, load.names)["instrument"].to_pylist()
        return not set(load.names) <= {*listed, *choice.names}
    if load.kind != ACTIONS.name or _typed([load.position]):
        return False
    standing = {(key_of(row), terms_of(row)) for row in _actions_before(load, before) if not row["status"]}
    return any(not _is_chosen(row) and (key_of(row), terms_of(row)) not in standing for row in _rows_of(load))


def _before(load: Load) -> list[LoadsKnown]:
    """Return what a load is compared with: the latest data, and the approved. So repeating a choice is a choice too."""
    approved = without_open_choices(load.position - 1)
    return [LoadsKnown(load.position - 1), *[approved] * bool(approved.undone)]


def _typed(positions: Iterable[int]) -> set[int]:
    types = [name for name, payload in EVENT_TYPES.items() if issubclass(payload, events.Entered)]
    return set(Event.objects.filter(position__in=set(positions), type__in=types).values_list("position", flat=True))


def _has_exit_price(row: Row) -> bool:
    return RULES[row["type"]].leaves_at_amount and row["amount"] is not None


def _is_chosen(row: Row) -> bool:
    return bool(row["status"]) or _has_exit_price(row) or RULES[row["type"]].is_discretionary


def _actions_before(load: Load, known: LoadsKnown) -> list[Row]:
    assert load.first_date and load.last_date
    return known.records(ACTIONS, load.names, load.first_date - ONE_DAY, load.last_date).to_pylist()


def _overruled(load: Load, rows: Sequence[Row]) -> set[ActionKey]:
    """Return the actions that two people entered, amended or cancelled, and that this file gives otherwise."""
    before = _actions_before(load, without_open_choices(load.position - 1))
    typed = _typed(row[POSITION] for row in before)
    settled = {key_of(row) for row in before if row[POSITION] in typed or _is_chosen(row)}
    old, new = (
        Counter((key_of(row), row["status"], terms_of(row)) for row in each if key_of(row) in settled)
        for each in (before, rows)
    )
    return {key for key, *_ in (old - new) + (new - old)} & {key for key, *_ in new}


def _record_actions(load: Load, is_typed: bool, act: Act) -> None:
    if not (rows := _rows_of(load)):
        return
    overruled = set() if is_typed else _overruled(load, rows)
    chosen = [row for row in rows if is_typed or _is_chosen(row) or key_of(row) in overruled]
    if not chosen:
        return
    texts = [
        f"The {key_of(row)}: {row['status'] or terms_of(row) or 'at the last price'}"
        + ", which overrules what was approved before" * (key_of(row) in overruled)
        for row in chosen
    ]
    days, names = [row["ex_date"] for row in chosen], [row["instrument"] for row in chosen]
    _record(_listed(texts), [ACTIONS.name], names, min(days), max(days), act, load.position)
    for row in filter(_has_exit_price, chosen):
        used = events.DiscretionUsed(
            description=f"Exit price of {row['instrument']} on {row['ex_date']}: {terms_of(row)}"
        )
        append(used, replace(act, key=None), row["instrument"], row["ex_date"], load.position)


def _record_listings(load: Load, act: Act) -> None:
    """A new instrument changes nothing, unless it has closes already and so was read without a listing."""
    rows, changes = _rows_of(load), dict[str, str]()
    for known in _before(load):
        before = {row["instrument"]: row for row in known.records(INSTRUMENTS, load.names).to_pylist()}
        priced = known.names("prices")
        for row in rows:
            old = before.get(name := row["instrument"], {} if name in priced else row)
            differing = [field for field in (*Instrument._fields, "isin") if old.get(field) != row[field]]
            if differing:
                moves = (f"{field} from {old.get(field) or 'none'} to {row[field] or 'none'}" for field in differing)
                changes[name] = f"{name} changes its {', '.join(moves)}"
    if changes:
        _record(_listed(list(changes.values())), [INSTRUMENTS.name, "prices"], changes, None, None, act, load.position)


def _record_aliases(load: Load, act: Act) -> None:
    def terms(row: Row) -> tuple[Any, ...]:
        return row["date"], row["alias"], row["instrument"], row["until"]

    views = [known.records(ALIASES, load.names).to_pylist() for known in _before(load)]
    before, standing = (
        [row for view in views for row in view],
        set.intersection(*(set(map(terms, view)) for view in views)),
    )
    if changed := [row for row in _rows_of(load) if terms(row) not in standing]:
        aliases = {row["alias"] for row in changed}
        names = aliases | {row["instrument"] for row in (*changed, *before) if row["alias"] in aliases}
        texts = [f"Files that name {row['alias']} are read as {row['instrument']}" for row in changed]
        kinds = kinds_where(lambda kind: bool(kind.aliased_columns))
        _record(_listed(texts), kinds, names, None, None, act, load.position, [])


def _record_tax_rates(load: Load, act: Act) -> None:
    if changes := list(_changed_tax_rates(load)):
        days, countries, texts = zip(*changes, strict=True)
        _record(_listed(texts), [WITHHOLDING.name], countries, min(days), None, act, load.position)


def _changed_tax_rates(load: Load) -> Iterator[tuple[date, str, str]]:
    views = [StoredQuotes(known, WITHHOLDING) for known in reversed(_before(load))]
    for row in _rows_of(load):
        day, country = row["date"], row["country"]
        for old in (before.latest(country, day) for before in views):
            if old is None or old.value != row["percent"]:
                was = f"{old.value:g}%" if old else "none"
                yield day, country, f"The tax of {country} goes from {was} to {row['percent']:g}% on {day}"
                break
