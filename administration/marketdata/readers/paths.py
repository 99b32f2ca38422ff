"""Reading a file, or a folder of files named after their kinds."""

from pathlib import Path

from administration.marketdata.readers.kinds import KINDS, Kind
from administration.marketdata.readers.problems import BadDataError, Problem
from administration.marketdata.readers.reading import Reading, read
from calculation.errors import IndexLedgerError


def kind_in_name(file: str) -> Kind | None:
    return KINDS.get(Path(file).stem.lower())


def read_path(path: Path, kind: Kind | None = None) -> tuple[list[Reading], list[str]]:
    """A reading for each file, and the names of the folder's files that are named after no kind."""
    if not path.is_dir():
        if path.exists() and (kind := kind or kind_in_name(path.name)) is None:
            raise IndexLedgerError(f"Cannot tell what {path.name} holds; give --kind, one of {', '.join(KINDS)}")
        content = _content(path)
        assert kind is not None
        return [read(kind, content, path.name)], []
    files = sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith("."))
    readings, problems = [], list[Problem]()
    for wanted in [kind] if kind else KINDS.values():
        named = [file for file in files if kind_in_name(file.name) is wanted]
        if len(named) > 1:
            raise IndexLedgerError(f"{path} has {' and '.join(file.name for file in named)}; keep one of them")
        try:
            readings += [read(wanted, _content(file), file.name) for file in named]
        except BadDataError as error:
            problems += error.problems
    if problems:
        raise BadDataError(problems)
    if not readings:
        raise IndexLedgerError(f"{path} has no file named after a kind of data, such as prices.csv")
    return readings, [file.name for file in files if file.suffix not in ("", ".toml") and not kind_in_name(file.name)]


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise IndexLedgerError(f"Cannot read {path}: {error.strerror}") from None
