"""A selection party's weights at each step: as it sent them, as they were checked, and as they were loaded."""

import csv
import io
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import pyarrow as pa

from administration.marketdata.kinds.weights import WEIGHTS
from administration.marketdata.readers.aliases import KnownAliases
from administration.marketdata.readers.reading import Reading
from calculation.mandate.rows import as_weight, exact


def weights_sent(rows: pa.Table, day: date, aliases: KnownAliases) -> dict[str, float]:
    """Return the weights in the parsed form of a party's file, under their instruments' own identifiers."""
    count = len(rows)
    dated = pa.table({"date": pa.repeat(day, count), "instrument": rows["instrument"], "weight": pa.repeat(0.0, count)})
    names = aliases.applied_to(Reading(WEIGHTS, "the party's file", b"", dated, range(2, count + 2))).table[
        "instrument"
    ]
    weights = (float(as_weight(exact(each or 0))) for each in rows["weight"].to_pylist())
    return {name: weight for name, weight in zip(names.to_pylist(), weights, strict=True) if weight}


def weights_listed(rows: Iterable[Mapping[str, Any]]) -> dict[str, float]:
    """Return the weights in a submission's verdicts, or in the rows of the file that was written from them."""
    return {row["instrument"]: float(row["weight"]) for row in rows if float(row["weight"])}


def weights_taken_up(content: bytes) -> dict[str, float]:
    """Return the weights in the file that was written when operations accepted a submission."""
    return weights_listed(csv.DictReader(io.StringIO(content.decode())))
