"""Actions, closures and extraordinary rebalances that a person enters, amends or cancels."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import pyarrow as pa
from django.utils.text import capfirst

from administration.ledger.errors import ConflictError, NotFoundError
from administration.ledger.log import head_position
from administration.marketdata import events
from administration.marketdata.arrays import in_force
from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.kinds.actions import ACTIONS
from administration.marketdata.kinds.base import CANCELLED, Kind
from administration.marketdata.kinds.closures import CLOSURES
from administration.marketdata.kinds.rebalances import REBALANCES
from administration.marketdata.market import rebalances_of
from administration.marketdata.readers.problems import BadDataError
from administration.marketdata.readers.reading import Reading, read
from administration.marketdata.stored import POSITION, LoadsKnown
from calculation.arrays import ONE_DAY
from calculation.errors import IndexLedgerError

Row = Mapping[str, Any]


class Entry(NamedTuple):
    """Ready to be loaded."""

    reading: Reading
    event: type[events.Entered]
    require_applicable: Callable[[], object] = lambda: None  # asks the ledger, so it is called under the lock


class ActionKey(NamedTuple):
    ex_date: date
    instrument: str
    type: str

    def __str__(self) -> str:
        return f"{self.type.replace('_', ' ')} of {self.instrument} on {self.ex_date}"


def announcement(action: Row) -> Entry:
    key = key_of(action)
    return Entry(typed(ACTIONS, [action], f"Announced the {key}"), events.ActionAnnounced, lambda: _require_new(key))


def amendment(key: ActionKey, action: Row) -> Entry:
    """If the ex-date, instrument or type changes, the old action is cancelled in the same event."""
    moves = key_of(action) != key

    def require_applicable() -> None:
        action_in_force(key)
        if moves:
            _require_new(key_of(action))

    rows = [{**key._asdict(), "status": CANCELLED}, action] if moves else [action]
    return Entry(typed(ACTIONS, rows, f"Amended the {key}"), events.ActionAmended, require_applicable)


def cancellation(key: ActionKey) -> Entry:
    reading = typed(ACTIONS, [{**key._asdict(), "status": CANCELLED}], f"Cancelled the {key}")
    return Entry(reading, events.ActionCancelled, lambda: action_in_force(key))


def closure(exchange: str, day: date, cancelled: bool = False) -> Entry:
    if not library_calendar(exchange, day.year - 1, day.year + 1).is_open(day):
        raise IndexLedgerError(f"{exchange} is not due to open on {day}")
    row = {"date": day, "exchange": exchange, "status": CANCELLED if cancelled else None}
    title = f"{'Cancelled' if cancelled else 'Announced'} the closure of {exchange} on {day}"
    return Entry(typed(CLOSURES, [row], title), events.ClosureEntered)


def postponement(family: str, day: date) -> Entry:
    """No file can say this, since the reader takes only an exchange's code."""
    reading = typed(CLOSURES, [{"date": day, "exchange": "XXXX"}], f"Postponed the rebalance of {family} on {day}")
    code, table = rebalances_of(family), reading.table
    table = table.set_column(table.column_names.index("exchange"), "exchange", pa.array([code]))
    return Entry(
        replace(reading, table=table, content=reading.content.replace(b"XXXX", code.encode())), events.ClosureEntered
    )


def extraordinary_rebalance(fixing_day: date, rebalance_day: date, cancelled: bool = False) -> Entry:
    row = {"date": fixing_day, "rebalance_date": rebalance_day, "status": CANCELLED if cancelled else None}
    title = f"{'Cancelled' if cancelled else 'Announced'} the extraordinary rebalance of {rebalance_day}"
    return Entry(typed(REBALANCES, [row], title), events.RebalanceEntered)


def action_in_force(key: ActionKey) -> Row:
    if not (rows := _in_force(key)):
        raise NotFoundError(f"There is no {key}")
    return rows[0]


def action_calendar(first: date, last: date, instruments: Sequence[str] | None, known_at: int) -> list[dict[str, Any]]:
    """The latest terms of each action, in order of ex-date. Its status is announced, amended or cancelled."""
    history: dict[ActionKey, dict[int, list[dict[str, Any]]]] = {}
    for row in LoadsKnown(known_at).versions(ACTIONS, instruments, first - ONE_DAY, last).to_pylist():
        history.setdefault(key_of(row), {}).setdefault(row.pop(POSITION), []).append(row)
    listed = []
    for key in sorted(history):
        *earlier, (position, rows) = history[key].items()
        status = "amended" if any(old != rows for _, old in earlier) else "announced"
        if rows[0]["status"]:
            rows, status = next((old for _, old in reversed(earlier) if not old[0]["status"]), rows), CANCELLED
        listed += [row | {"status": status, "position": position} for row in rows]
    return listed


def terms_of(row: Row) -> str:
    parts: list[Any] = [
        row["amount"] is not None and f"{row['amount']:.10g} {row['currency'] or ''}".strip(),
        row["new"] and f"{row['new']:.10g} for {row['old']:.10g}",
        row["disadvantage"] and f"disadvantage {row['disadvantage']:.10g}",
        row["other"],
    ]
    return ", ".join(filter(None, parts))


def key_of(action: Row) -> ActionKey:
    return ActionKey(*(action[name] for name in ActionKey._fields))


def _in_force(key: ActionKey) -> list[Row]:
    table = LoadsKnown(head_position()).records(ACTIONS, [key.instrument], key.ex_date - ONE_DAY, key.ex_date)
    return [row for row in in_force(table).to_pylist() if row["type"] == key.type]


def _require_new(key: ActionKey) -> None:
    if _in_force(key):
        raise ConflictError(f"There is a {key} already; amend that one")


def typed(kind: Kind, rows: Sequence[Row], title: str) -> Reading:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(kind.columns), extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    try:
        return read(kind, text.getvalue().encode(), f"{title}.csv")
    except BadDataError as error:
        raise IndexLedgerError("\n".join(capfirst(problem.cause) for problem in error.problems)) from None
