"""The adjustments, selections and findings that an index's runs recorded."""

from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from administration.indices.models import Run
from administration.ledger import blobs


def records_of(
    index_id: str, name: str, known_at: int, first: date | None = None, last: date | None = None, instrument: str = ""
) -> pa.Table:
    """Return one table of records, newest day first. Each day's rows come from the last run that calculated it."""
    first, last, parts = first or date.min, last or date.max, []
    runs = Run.objects.filter(index_id=index_id, position__lte=known_at, publishes=True).order_by("-position")
    for opening_day, records in runs.values_list("opening_day", "records"):
        if name in records and (opening_day or date.min) < last:
            parts.append(
                blobs.fetch_table(records[name]).filter((pc.field("date") >= first) & (pc.field("date") <= last))
            )
        if opening_day is None or opening_day < first:
            break
        last = min(last, opening_day)
    if not parts:
        return pa.table({"date": pa.array([], pa.date32()), "instrument": pa.array([], pa.string())})
    table = pa.concat_tables(parts).sort_by([("date", "descending")])
    return table.filter(pc.field("instrument") == instrument) if instrument else table


def selection_on(index_id: str, day: date | None, known_at: int, in_effect_by: date | None) -> pa.Table:
    """Return the last selection on or before `day`, with the selected stocks first and the best of them first.

    With `in_effect_by`, a selection that still waits for its rebalance on that day is confidential and passed over.
    """
    table = records_of(index_id, "selections", known_at, last=day)
    if len(table) and in_effect_by:
        table = table.filter(pc.field("rebalance_date") <= in_effect_by)
    if not len(table):
        return table
    latest = table.filter(pc.field("date") == table["date"][0])
    latest = latest.filter(pc.field("rebalance_date") == pc.max(latest["rebalance_date"]))
    return latest.sort_by([("selected", "descending"), ("rank", "ascending")])
