"""A file against what is stored, row by row."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from administration.marketdata.arrays import to_panel
from administration.marketdata.changes import before_and_after
from administration.marketdata.kinds.base import Kind
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.models import Load
from administration.marketdata.stored import AFTER_ALL, BEFORE_ALL, POSITION, LoadsKnown
from calculation.arrays import ONE_DAY

_EXAMPLES = 50


@dataclass
class Comparison:
    new: int = 0
    same: int = 0
    different: int = 0
    outranked: int = 0  # different, but a better source's value stays in force
    removed: int = 0  # rows of a snapshot that this one replaces
    examples: list[dict[str, Any]] = field(default_factory=list)  # each with date, name, stored and given


def compare(load: Load, table: pa.Table, stored: LoadsKnown, proposed: LoadsKnown) -> Comparison:
    kind = KINDS[load.kind]
    window = (load.first_date or BEFORE_ALL) - ONE_DAY, load.last_date or AFTER_ALL
    if not kind.value_column:
        return _records(kind, stored.records(kind, load.names, *window), table)
    days, before, after = before_and_after(kind, load.names, stored, proposed, *window)
    panel = to_panel(kind, table).window(load.names, *window)
    given = np.full(before.shape, np.nan)
    given[np.searchsorted(days, panel.days)] = panel.values
    both = ~np.isnan(given) & ~np.isnan(before)
    differs = both & (given != before)
    rows, columns = np.nonzero(differs)
    examples = [
        {
            "date": days[row].item(),
            "name": load.names[column],
            "stored": f"{before[row, column]:.12g}",
            "given": f"{given[row, column]:.12g}",
        }
        for row, column in zip(rows[:_EXAMPLES], columns[:_EXAMPLES], strict=True)
    ]
    counts = (~np.isnan(given) & ~both, both & ~differs, differs & (after == given), differs & (after != given))
    new, same, different, outranked = (int(np.count_nonzero(flags)) for flags in counts)
    return Comparison(new, same, different, outranked, examples=examples)


def _records(kind: Kind, stored: pa.Table, given: pa.Table) -> Comparison:
    keys = list(dict.fromkeys((*kind.key, *kind.name_columns)))
    before, after = _by_key(stored.drop_columns(POSITION), keys), _by_key(given, keys)
    replaced = {key[: len(kind.key)] for key in after}
    result = Comparison()
    for key in (*after, *(key for key in before if key not in after and key[: len(kind.key)] in replaced)):
        old, new = before.get(key), after.get(key)
        outcome = "removed" if new is None else "new" if old is None else "same" if old == new else "different"
        setattr(result, outcome, getattr(result, outcome) + 1)
        if outcome in ("removed", "different") and len(result.examples) < _EXAMPLES:
            named = dict(zip(keys, key, strict=True))
            day = named.pop(kind.date_column or "", None)
            result.examples.append({"date": day, "name": " ".join(named.values()), "stored": old, "given": new})
    return result


def _by_key(table: pa.Table, keys: list[str]) -> dict[tuple, str]:
    described: dict[tuple, list[str]] = {}
    for row in table.to_pylist():
        rest = ", ".join(f"{name} {value}" for name, value in row.items() if name not in keys and value is not None)
        described.setdefault(tuple(row[name] for name in keys), []).append(rest)
    return {key: "; ".join(sorted(texts)) for key, texts in described.items()}
