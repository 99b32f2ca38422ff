import fcntl
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from calculation.errors import IndexLedgerError


@contextmanager
def exclusively(home: Path) -> Iterator[None]:
    """Two commands that start at once must not both create the database."""
    try:
        home.mkdir(parents=True, exist_ok=True, mode=0o700)
        lock = (home / "services.lock").open("w")
    except OSError as error:
        raise IndexLedgerError(f"Cannot use {home} as INDEXLEDGER_HOME: {error.strerror}") from None
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def private_folder(path: Path, uid: int, gid: int) -> None:
    """Neither server asks for a password, so a folder that somebody else prepared is refused."""
    with suppress(FileExistsError):
        path.mkdir(mode=0o700)
        if uid != os.geteuid():
            os.chown(path, uid, gid)
    found = path.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != uid or found.st_mode & 0o077:
        raise IndexLedgerError(f"{path} must be a folder that only user {uid} can use; remove it or mend its mode")


def last_lines(log: Path) -> str:
    return "\n".join(log.read_text(errors="replace").splitlines()[-8:]) if log.exists() else ""
