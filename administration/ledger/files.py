"""Files that appear whole or not at all."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from django.core.files import File
from django.core.files.storage import FileSystemStorage, storages


@contextmanager
def creating(path: Path, mode: int) -> Iterator[IO[bytes]]:
    """Raises FileExistsError rather than replace a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=".", suffix=".partial") as partial:
        yield partial
        partial.flush()
        os.fchmod(partial.fileno(), mode)
        os.fsync(partial.fileno())
        os.link(partial.name, path)


def create_whole(path: Path, chunks: Iterable[bytes], mode: int) -> None:
    with creating(path, mode) as file:
        file.writelines(chunks)


def names_in(storage: str, folder: str = "") -> list[str]:
    """Sorted, and with those that are still being written."""
    try:
        return sorted(storages[storage].listdir(folder)[1])
    except FileNotFoundError:
        return []


def create_secret(path: Path, content: bytes) -> bytes:
    """What the file holds: `content`, unless it was there before."""
    if not path.exists():
        with suppress(FileExistsError):
            create_whole(path, [content], 0o600)
    return path.read_bytes()


class AtomicStorage(FileSystemStorage):
    def _save(self, name: str, content: File) -> str:
        create_whole(Path(self.path(name)), content.chunks(), 0o644)
        return name
