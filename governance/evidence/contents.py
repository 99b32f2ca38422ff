"""What the writer and the verifier of a pack must agree on."""

import csv
import io
import re
from collections.abc import Callable, Iterable

import pyarrow as pa

from administration.indices.events import HistoryImported, LevelsPublished
from administration.indices.projections import level_rows
from administration.ledger.models import Event
from administration.ledger.payloads import payload_as, payload_of
from administration.marketdata.events import DataLoaded
from governance.selection.events import SubmissionReceived

CHECKPOINT, EVENTS, LEVELS = "checkpoint.json", "events.jsonl", "levels.csv"


def blob_names(event: Event, index_id: str) -> dict[str, str]:
    """The member for each blob that the event names. Of an underlying's run, only the levels are given."""
    payload = payload_of(event)
    if isinstance(payload, LevelsPublished) and payload.index != index_id:
        return {payload.output: f"blobs/{payload.output}"}
    names = {blob: f"blobs/{blob}" for blob in payload.blob_hashes()}
    # A Parquet file can be its own parsed form, and is then among the blobs.
    if isinstance(payload, DataLoaded | HistoryImported | SubmissionReceived) and len(names) > 1:
        names[payload.file] = f"inputs/{event.position}-{re.sub(r'[^A-Za-z0-9.]+', '-', payload.file_name)[-100:]}"
    return names


def levels_csv(runs: Iterable[Event], table: Callable[[str], pa.Table]) -> bytes:
    rows = []
    for event in runs:
        run = payload_as(LevelsPublished, event)
        about = [
            "no" if run.official_level is None else "yes",
            event.position,
            event.recorded_at.isoformat(),
            event.actor,
        ]
        rows += [[*row[:3], *about] for row in level_rows(run, table(run.output))]
    header = ["date", "version", "level", "imported", "run", "published_at", "actor"]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([header, *sorted(rows)])
    return text.getvalue().encode()
