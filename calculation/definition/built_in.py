"""The definitions that ship with the package."""

from importlib.resources import files

_FOLDER = files("calculation") / "rulebooks"


def built_in_ids() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in _FOLDER.iterdir() if entry.name.endswith(".toml"))


def built_in_text(index_id: str) -> str | None:
    return (_FOLDER / f"{index_id}.toml").read_text(encoding="utf-8") if index_id in built_in_ids() else None
