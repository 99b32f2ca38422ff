"""Reading what a user points at: a file, or a folder, archive or workbook whose parts are named after their kinds."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from administration.marketdata.kinds.base import Kind
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.readers import limits
from administration.marketdata.readers.containers import grids_of, is_workbook, members_of, stem_of
from administration.marketdata.readers.options import Options
from administration.marketdata.readers.problems import BadDataError, Problem
from administration.marketdata.readers.reading import NO_OPTIONS, Reading, naming, read
from calculation.errors import IndexLedgerError


def kind_in_name(file: str) -> Kind | None:
    """`prices.csv` and `prices-2024-01-31.csv` both hold prices."""
    return KINDS.get(re.split("[^a-z]", stem_of(file))[0])


def read_delivery(content: bytes, file: str, kind: Kind | None = None, options: Options = NO_OPTIONS) -> list[Reading]:
    if kind := kind or kind_in_name(file):
        return [read(kind, content, file, options)]
    with naming(file):
        parts = [member.name for member in members_of(content) or ()] or (
            list(grids_of(content, None)) if is_workbook(content) else []
        )
    if not (kinds := [kind for name, kind in KINDS.items() if name in map(stem_of, parts)]):
        raise IndexLedgerError(f"Cannot tell from its name what {file} holds; give --kind, one of {', '.join(KINDS)}")
    readings = _all_of(partial(read, kind, content, file, options) for kind in kinds)
    if others := [part for part in parts if stem_of(part) not in KINDS]:
        readings[0].warnings.append(
            f"Left out, since they are not named after a kind of data: {', '.join(others[:20])}"
        )
    return readings


def read_path(path: Path, kind: Kind | None = None, options: Options = NO_OPTIONS) -> list[Reading]:
    if not path.is_dir():
        return read_delivery(content_of(path), path.name, kind, options)
    files = sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith((".", "~$")))
    readers: list[Callable[[], Reading]] = []
    for wanted in [kind] if kind else KINDS.values():
        named = [file for file in files if stem_of(file.name) == wanted.name]
        if len(named) > 1:
            raise IndexLedgerError(f"{path} has {' and '.join(file.name for file in named)}; keep one of them")
        readers += [partial(_read_file, wanted, file, options) for file in named]
    if not readers:
        raise IndexLedgerError(f"{path} has no file named after a kind of data, such as prices.csv")
    readings = _all_of(readers)
    if others := [file.name for file in files if file.suffix not in ("", ".toml") and stem_of(file.name) not in KINDS]:
        readings[0].warnings.append(
            f"Left out beside it, since they are not named after a kind of data: {', '.join(others[:20])}"
        )
    return readings


def content_of(path: Path) -> bytes:
    try:
        with naming(path.name):
            limits.require_within(path.stat().st_size, limits.FILE_BYTES, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise IndexLedgerError(f"Cannot read {path}: {error.strerror}") from None


def _read_file(kind: Kind, file: Path, options: Options) -> Reading:
    return read(kind, content_of(file), file.name, options)


def _all_of(readers: Iterable[Callable[[], Reading]]) -> list[Reading]:
    readings, problems = [], list[Problem]()
    for reader in readers:
        try:
            readings.append(reader())
        except BadDataError as error:
            problems += error.problems
    if problems:
        raise BadDataError(problems)
    return readings
