"""Deciding a finding: accept the value, disregard it, or replace it."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, Literal

from administration.ledger.errors import ConflictError, NotFoundError
from administration.ledger.log import Act, append, repeat_of, writing
from administration.ledger.models import Event
from administration.marketdata import entries, events
from administration.marketdata.admission import Delivery
from administration.marketdata.checks.actions import SHUT, UNKNOWN_OTHER
from administration.marketdata.kinds.actions import ACTIONS
from administration.marketdata.kinds.base import CANCELLED
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.loading import recording
from administration.marketdata.models import Finding
from administration.marketdata.stored import LoadsKnown
from administration.marketdata.stored_quotes import StoredQuotes
from calculation.arrays import ONE_DAY
from calculation.corporate_actions.table import DIVIDENDS, ActionType
from calculation.errors import IndexLedgerError

Decision = Literal["accepted", "disregarded", "replaced"]
_SPLITS = (ActionType.SPLIT, ActionType.STOCK_DIVIDEND)
_NOTHING_TO_DISREGARD = ("missing_close", "no_longer_published", UNKNOWN_OTHER, SHUT)


def finding_named(finding_id: str) -> Finding:
    if (finding := Finding.objects.filter(id=finding_id).first()) is None:
        raise NotFoundError(f"There is no finding {finding_id}")
    return finding


def decisions_for(finding: Finding) -> list[Decision]:
    """A finding of a run is about no single value. A split is mended by amending it."""
    if finding.status != Finding.Status.OPEN:
        return []
    possible: dict[Decision, bool] = {
        "accepted": True,
        "disregarded": not finding.index and finding.check_name not in _NOTHING_TO_DISREGARD,
        "replaced": not finding.index
        and finding.names == [finding.instrument]
        and not _is_about_a_split(finding)
        and finding.check_name not in (UNKNOWN_OTHER, SHUT),
    }
    return [decision for decision, applies in possible.items() if applies]


def decide(finding_id: str, decision: Decision, act: Act, value: float | None = None) -> Event:
    act.require_reason()
    if (value is None) == (decision == "replaced"):
        raise IndexLedgerError("Give a value to replace the one in doubt, and none otherwise")
    decided = events.FindingDecided(finding=finding_id, decision=decision, value=value)
    with writing() as head:
        if repeated := repeat_of(act, decided):
            return repeated
        finding = finding_named(finding_id)
        if decision not in (possible := decisions_for(finding)):
            state = f"can only be {' or '.join(possible)}" if possible else f"is {finding.status} already"
            raise ConflictError(f"The finding {state}")
        known, consequence = LoadsKnown(head.size), replace(act, key=None)
        event = append(decided, act, finding.instrument, finding.date, finding.raised_by)
        if decision != "accepted" and finding.kind == ACTIONS.name:
            _load(
                entries.typed(ACTIONS, _mended_actions(finding, known, value), f"{decision.capitalize()} {finding}"),
                consequence,
                events.ActionAmended,
            )
        elif decision == "disregarded":
            _disregard(finding, known, consequence, event.position)
        elif decision == "replaced":
            kind = KINDS[finding.kind]
            names = finding.instrument.split("/") if len(kind.name_columns) > 1 else [finding.instrument]
            row = {
                "date": finding.date,
                **dict(zip(kind.name_columns, names, strict=True)),
                str(kind.value_column): value,
            }
            _load(entries.typed(kind, [row], f"Replaced {finding}"), consequence, events.ValueReplaced)
    return event


def _load(reading: Any, act: Act, event: type[events.Entered]) -> None:
    with recording(Delivery([reading], again=True, event=event), act):
        pass


def _is_about_a_split(finding: Finding) -> bool:
    return finding.check_name in ("split_date", "split_already_adjusted")


def _disregard(finding: Finding, known: LoadsKnown, act: Act, cause: int) -> None:
    """The next source's value counts instead, or else the last one before it."""
    quotes = StoredQuotes(known, KINDS[finding.kind])
    _, origins = quotes.window_with_origins(finding.names, finding.date - ONE_DAY, finding.date)
    names_by_load: dict[int, list[str]] = defaultdict(list)
    for name, origin in zip(finding.names, origins.ravel().tolist(), strict=False):
        names_by_load[origin] += [name] if origin else []
    if not any(names_by_load.values()):
        raise ConflictError(f"{finding.instrument} has no value on {finding.date} to disregard")
    for load, names in sorted(names_by_load.items()):
        if names:
            append(events.ValueDisregarded(load=load, names=names), act, finding.instrument, finding.date, cause)


def _mended_actions(finding: Finding, known: LoadsKnown, amount: float | None) -> list[dict[str, Any]]:
    """The action in doubt, cancelled or with a new amount. Of two that are the same on one day, one stays."""
    types, days = (_SPLITS, 7) if _is_about_a_split(finding) else (DIVIDENDS, 0)
    rows = known.records(
        ACTIONS, [finding.instrument], finding.date - ONE_DAY, finding.date + days * ONE_DAY
    ).to_pylist()
    if not (rows := [row for row in rows if row["type"] in types and not row["status"]]):
        raise ConflictError(f"The action behind {finding} is no longer there")
    if finding.check_name == "dividend_twice":
        amounts = [row["amount"] for row in rows]
        doubted = next((row for row in reversed(rows) if amounts.count(row["amount"]) > 1), rows[-1])
    elif len(rows) > 1:
        raise ConflictError(
            f"{finding.instrument} has several such actions then; amend the wrong one under Corporate actions"
        )
    else:
        (doubted,) = rows
    staying = [row for row in rows if row is not doubted and row["type"] == doubted["type"]]
    if amount is not None:
        return [*staying, doubted | {"amount": amount}]
    return staying or [{**entries.key_of(doubted)._asdict(), "status": CANCELLED}]
