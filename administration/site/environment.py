"""Where this installation keeps its files, and which servers it uses. Read before Django starts."""

import os
from hashlib import sha256
from pathlib import Path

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
