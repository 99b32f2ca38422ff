"""Where this installation keeps its files, and which servers it uses. Read before Django starts."""

import os
from hashlib import sha256
from pathlib import Path

from calculation.errors import IndexLedgerError

DEMO_MARKER = "SYNTHETIC-DEMO"
EMBEDDED_NAME = "indexledger"


def home() -> Path:
    data_home = os.environ.get("XDG_DATA_HOME") or "~/.local/share"
    return Path(os.environ.get("INDEXLEDGER_HOME") or Path(data_home, "indexledger")).expanduser().resolve()


def is_demo() -> bool:
    return (home() / DEMO_MARKER).exists()


def demo_home() -> Path:
    return home() if is_demo() else home() / "demo"


def outside_url(variable: str) -> str | None:
    """The demo never uses an outside server, so that synthetic data cannot reach a real installation."""
    return None if is_demo() else os.environ.get(variable) or None


def socket_folder(installation: Path, service: str) -> Path:
    # Not under the home: a socket's path is limited to about 100 bytes.
    return Path("/tmp", f"indexledger-{service}-{sha256(os.fsencode(installation)).hexdigest()[:16]}")


def database_url() -> str:
    embedded = f"postgresql://{EMBEDDED_NAME}@/{EMBEDDED_NAME}?host={socket_folder(home(), 'postgres')}&port=5432"
    return outside_url("DATABASE_URL") or embedded


def redis_url() -> str:
    return outside_url("REDIS_URL") or f"unix://{socket_folder(home(), 'broker')}/socket"


def require_settings_to_start() -> None:
    """With an outside database there may be several machines, and none of them can make these up."""
    needed = {
        "INDEXLEDGER_SECRET_KEY": "to the same 50 or more random characters on every machine",
        "INDEXLEDGER_HOSTS": "to the host names of the web server, joined by commas",
    }
    if outside_url("DATABASE_URL") and (missing := [name for name in needed if not os.environ.get(name)]):
        raise IndexLedgerError(" ".join(f"Set {name} {needed[name]}." for name in missing))
