"""The members that set a pack's events out for people.

`verify` writes them again from the proved events and compares the bytes, so their form can change only together with
the pack's format. For the same reason they use no reader, and no wording from elsewhere.
"""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, date
from hashlib import sha256
from typing import Any

import pyarrow as pa

from administration.indices.events import HistoryImported
from administration.ledger.models import Event
from administration.ledger.payloads import canonical_json, payload_of
from administration.marketdata.checks.scope import Found
from administration.marketdata.events import DataLoaded
from administration.marketdata.models import finding_id
from administration.marketdata.readers.provenance import ReadingRecord
from calculation.calendars import EARLIEST_DATE
from governance.evidence.packed_aliases import PackedAliases
from governance.selection.events import SubmissionReceived

Rows = Iterator[Sequence[Any]]
Tables = Callable[[str], pa.Table]
_WHO = ("event", "recorded_at", "actor", "reason")


def summaries(index_id: str, events: Sequence[Event], table: Tables) -> dict[str, bytes]:
    """Return the content of each readable member, by its name."""
    typed: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        typed[event.type].append(event)
    runs = [each for each in typed["levels.published"] if each.subject == index_id]
    inputs = list(_inputs(events, table))
    tables = {
        "sign-offs.csv": _sign_offs(index_id, events),
        "gate.csv": _gate(runs),
        "findings.csv": _findings(typed["finding.decided"], _raised(index_id, typed["data.checked"], runs, table)),
        "choices.csv": _choices(typed["choice.made"], typed["choice.approved"]),
        "aliases.csv": _aliases(PackedAliases(events, table)),
        "readings.csv": _readings(inputs),
    }
    synonyms = {_synonyms_name(record): record.synonyms.encode() for *_, record in inputs if record and record.synonyms}
    return {name: _csv(rows) for name, rows in tables.items()} | synonyms


def _sign_offs(index_id: str, events: Sequence[Event]) -> Rows:
    yield "date", "act", "level", "doubts", *_WHO
    for event in (each for each in events if each.subject == index_id):
        if event.type == "close.signed_off":
            yield event.effective_date, "signed off", event.content["level"], event.content["doubts"], *_who(event)
        elif event.type == "close.standing_approval":
            yield "", f"standing approval {'given' if event.content['stands'] else 'ended'}", "", "", *_who(event)


def _gate(runs: Sequence[Event]) -> Rows:
    yield "date", "run", "check", "outcome", "detail", "signers"
    for run in runs:
        for record in run.content.get("gate", ()):
            checks = [(each["check"], each["outcome"], each["detail"]) for each in record["checks"]] or [("", "", "")]
            yield from ((record["day"], run.position, *check, "; ".join(record["signers"])) for check in checks)


def _raised(index_id: str, checks: Sequence[Event], runs: Sequence[Event], table: Tables) -> dict[tuple, Found]:
    """Return the findings that data checks and runs raised, by the event's position and the finding's id."""
    raised = {}
    for event in checks:
        for day, *rest in event.content["raised"]:
            found = Found(date.fromisoformat(day), *rest)
            raised[event.position, finding_id(found)] = found
    for run in runs:
        for row in table(blob).to_pylist() if (blob := run.content["records"].get("findings")) else ():
            found = Found(row["date"], row["instrument"], row["check"], row["message"])
            raised[run.position, finding_id(found, index_id)] = found
    return raised


def _findings(decisions: Sequence[Event], raised: dict[tuple, Found]) -> Rows:
    yield "date", "instrument", "finding", "check", "message", "decision", "value", *_WHO
    for event in decisions:
        decided = event.content
        found = raised.get((event.cause, decided["finding"]))
        about = decided["finding"], found and found.check, found and found.message
        yield event.effective_date, event.subject, *about, decided["decision"], decided["value"], *_who(event)


def _choices(made: Sequence[Event], approvals: Sequence[Event]) -> Rows:
    yield "chosen_event", "kinds", "names", *_WHO, "approval_event", "approved_at", "approved_by", "approval_reason"
    approved: dict[int | None, list[Sequence[Any]]] = defaultdict(list)
    for event in approvals:
        approved[event.cause].append(_who(event))
    for event in made:
        choice = event.cause, "; ".join(event.content["kinds"]), "; ".join(event.content["names"]), *_who(event)
        yield from ((*choice, *approval) for approval in approved[event.position] or [("",) * len(_WHO)])


def _aliases(packed: PackedAliases) -> Rows:
    """Yield each alias when it is first loaded or changes. An ISIN that was taken away has no alias in its row."""
    yield "alias", "instrument", "scheme", "from", "until", "load", "withdrawn_by"
    listed: dict[tuple, tuple | None] = {}
    for position, load in packed.loads.items():
        withdrawn = packed.withdrawn_at.get(position)
        for row in packed.table(load.table).to_pylist():
            if load.kind == "aliases":
                first = row["date"] if row["date"] > EARLIEST_DATE else None
                key: tuple[Any, ...] = row["alias"], first
                cells = (row["alias"], row["instrument"], row["scheme"], first, row["until"])
            else:
                key, cells = (row["instrument"],), (row["isin"], row["instrument"], "isin", None, None)
            if listed.get(key) != cells and (cells[0] or key in listed):
                listed[key] = None if withdrawn else cells
                yield *cells, position, withdrawn


def _inputs(events: Sequence[Event], table: Tables) -> Iterator[tuple[Event, str, str, ReadingRecord | None]]:
    """Yield each file's event, with its kind, its source and how it was read."""
    for event in events:
        payload = payload_of(event)
        if isinstance(payload, DataLoaded):
            yield event, payload.kind, payload.source, payload.reading
        elif isinstance(payload, HistoryImported):
            yield event, "official history", "", payload.reading
        elif isinstance(payload, SubmissionReceived):
            yield event, "submission", "", ReadingRecord.found_in(table(payload.rows))


def _readings(inputs: Iterable[tuple[Event, str, str, ReadingRecord | None]]) -> Rows:
    yield "file", "kind", "source", "reader_version", "options", "synonyms", "notes", "type", *_WHO
    for event, kind, source, record in inputs:
        how: tuple[Any, ...] = ("not recorded",) * 3
        if record:
            options = canonical_json(record.options) if record.options else ""
            how = record.reader_version, options, record.synonyms and _synonyms_name(record)
        notes = "; ".join(event.content.get("notes", ()))
        yield event.content["file_name"], kind, source, *how, notes, event.type, *_who(event)


def _synonyms_name(record: ReadingRecord) -> str:
    return f"synonyms/{sha256(record.synonyms.encode()).hexdigest()[:16]}.toml"


def _who(event: Event) -> tuple[int, str, str, str]:
    return event.position, event.recorded_at.astimezone(UTC).isoformat(), event.actor, event.reason


def _csv(rows: Rows) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue().encode()


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running a name or a reason as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
