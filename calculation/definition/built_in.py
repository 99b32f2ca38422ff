"""The definitions that ship with the package."""

import re
from importlib.resources import files

_FOLDER = files("calculation") / "rulebooks"


def built_in_ids() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in _FOLDER.iterdir() if entry.name.endswith(".toml"))


def built_in_text(index_id: str) -> str | None:
    """Whole, with the parts that a family shares put in place of their `#include` lines."""
    if index_id not in built_in_ids():
        return None
    text = (_FOLDER / f"{index_id}.toml").read_text(encoding="utf-8")
    return re.sub(
        r"^#include (\S+)\n", lambda line: (_FOLDER / "shared" / line[1]).read_text("utf-8"), text, flags=re.M
    )
