"""What a column's name, or a word in a cell, stands for."""

import os
import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, lru_cache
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
    def __init__(self, files: tuple[Path, ...], own_text: str = "") -> None:
        self._columns: dict[str, dict[str, Synonym]] = defaultdict(dict)
        self._words: dict[str, str] = {}
        for file in files:
            with _naming(file):
                self._add(tomllib.loads(file.read_text(encoding="utf-8-sig")))
        self._add(tomllib.loads(own_text))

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


@contextmanager
def _naming(file: object) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, AttributeError, TypeError) as error:
        raise IndexLedgerError(f"Cannot use the synonyms in {file}: {error}") from None


@lru_cache(maxsize=4)
def _built_in_and(own_text: str) -> Vocabulary:
    return Vocabulary((Path(__file__).with_name("synonyms.toml"),), own_text)


class OwnSynonyms:
    """The installation's synonyms, or a recorded text in their place. Its file is read once, when first needed."""

    def __init__(self, recorded: str | None = None) -> None:
        self._recorded, self.text_used = recorded, ""

    @cached_property
    def vocabulary(self) -> Vocabulary:
        file = os.environ.get("INDEXLEDGER_SYNONYMS") if self._recorded is None else None
        with _naming(file or "the record"):
            self.text_used = Path(file).read_text(encoding="utf-8-sig") if file else self._recorded or ""
            return _built_in_and(self.text_used)


_in_use: ContextVar[OwnSynonyms | None] = ContextVar("synonyms", default=None)


@contextmanager
def using(synonyms: OwnSynonyms) -> Iterator[OwnSynonyms]:
    """Look every name up in these synonyms, even if the installation's file is edited meanwhile."""
    token = _in_use.set(synonyms)
    try:
        yield synonyms
    finally:
        _in_use.reset(token)


def vocabulary() -> Vocabulary:
    return (_in_use.get() or OwnSynonyms()).vocabulary
