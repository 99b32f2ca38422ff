"""What a column's name, or a word in a cell, stands for."""

import os
import re
import tomllib
import unicodedata
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from calculation.errors import IndexLedgerError

_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]|^\d+\. ")


class Synonym(NamedTuple):
    rank: int  # the lower, the better
    is_english: bool


@lru_cache(maxsize=100_000)
def folded(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


class Vocabulary:
    def __init__(self, files: tuple[Path, ...]) -> None:
        self._columns: dict[str, dict[str, Synonym]] = defaultdict(dict)
        self._words: dict[str, str] = {}
        for file in files:
            try:
                self._add(tomllib.loads(file.read_text(encoding="utf-8-sig")))
            except (OSError, ValueError, AttributeError, TypeError) as error:
                raise IndexLedgerError(f"Cannot use the synonyms in {file}: {error}") from None

    def _add(self, content: dict) -> None:
        for language, roles in content.get("columns", {}).items():
            for role, names in roles.items():
                for rank, name in enumerate([names] if isinstance(names, str) else names, start=1):
                    self._columns[folded(name)].setdefault(role, Synonym(rank, language == "en"))
        for meaning, words in content.get("words", {}).items():
            self._words |= {
                folded(word): meaning for word in (meaning, *([words] if isinstance(words, str) else words))
            }

    def roles(self, label: str) -> dict[str, Synonym]:
        return self._columns.get(folded(label)) or self._columns.get(folded(_BRACKETS.sub("", label)), {})

    def match(self, label: str, role: str) -> Synonym | None:
        """A role's own name is always its best."""
        if folded(role) in (folded(label), folded(_BRACKETS.sub("", label))) and "adjusted" not in self.roles(label):
            return Synonym(0, True)
        return self.roles(label).get(role)

    def meaning(self, word: str) -> str | None:
        return self._words.get(folded(word))


_cached = lru_cache(maxsize=4)(lambda files, changed_at: Vocabulary(files))


def vocabulary() -> Vocabulary:
    own = [Path(name)] if (name := os.environ.get("INDEXLEDGER_SYNONYMS")) else []
    changed_at = tuple(file.stat().st_mtime_ns for file in own if file.exists())
    return _cached((Path(__file__).with_name("synonyms.toml"), *own), changed_at)
