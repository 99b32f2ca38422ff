"""Saying where two forms of one file part."""

from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc


def first_difference(stored: pa.Table, read: pa.Table) -> str | None:
    """Describe the first way in which a stored parsed form differs from a new reading, or return None."""
    if stored.column_names != read.column_names:
        return (
            f"the file gives the columns {', '.join(read.column_names)}, "
            f"but the parsed form has {', '.join(stored.column_names)}"
        )
    if len(stored) != len(read):
        return f"the file gives {len(read):,} rows, but the parsed form has {len(stored):,}"
    found = []
    for name in stored.column_names:
        was, now = _plain(stored[name]), _plain(read[name])
        if was.type != now.type:
            return f"the file gives {name} as {now.type}, but the parsed form has it as {was.type}"
        if not was.equals(now) and (row := pc.index(_same(was, now), False).as_py()) >= 0:
            found.append((row, name))
    if not found:
        return None
    row, name = min(found)
    was, now = (table[name][row].as_py() for table in (stored, read))
    about = " ".join(str(read[key][row]) for key in read.column_names[:2] if key != name)
    return f"in row {row + 1} ({about}) the file gives the {name} {_shown(now)}, but the parsed form has {_shown(was)}"


def weight_difference(taken: Mapping[str, float], sent: Mapping[str, float]) -> str | None:
    """Describe the first weight that was taken up and is not the one that the party sent, or return None."""
    for name in sorted({*taken, *sent}):
        if taken.get(name, 0) != sent.get(name, 0):
            return f"the party gave {name} the weight {sent.get(name, 0)}, but {taken.get(name, 0)} was recorded"
    return None


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column


def _same(was: pa.ChunkedArray, now: pa.ChunkedArray) -> pa.ChunkedArray:
    both_empty = pc.and_(was.is_null(nan_is_null=True), now.is_null(nan_is_null=True))
    return pc.or_(pc.equal(was, now).fill_null(False), both_empty)


def _shown(value: object) -> str:
    return "none" if value is None else str(value)
