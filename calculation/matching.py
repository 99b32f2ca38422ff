"""Matches the words of a rule against the texts in a file. Selections and mandates both use it."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# Signs that tell values apart: A- from A+, 1.5 from 15, -1 from 1, and <5 from >5.
_KEPT = re.compile(
    r"""[^\W_] | [<>=≤≥]
    | (?<=\d)[-.,/:](?=\d)  # between digits
    | (?<![^\W_])(?:[-+]\.?|\.)(?=\d)  # before a number
    | (?<=[^\W_])[-+]+(?![^\W_])  # after a rating, whatever follows it""",
    re.VERBOSE,
)
_AND = re.compile(r"(?<=\S)[\s_-]+and[\s_-]+(?=\S)")


@lru_cache(maxsize=8192)
def normalised(text: str) -> str:
    """Return a text without its letter case, spaces and punctuation, so that `Oil&Gas` equals `oil and gas`."""
    folded = re.sub("[−–]", "-", unicodedata.normalize("NFKC", text)).casefold().strip().rstrip(". ")
    return "".join(_KEPT.findall(_AND.sub(" ", folded))) or folded


class Matcher:
    """Tests texts against a rule's list of words."""

    def __init__(self, words: Iterable[str], engine_version: int | None = None) -> None:
        """A run passes its `engine_version`, since version 1 selected stocks with a stricter comparison."""
        self._normalise = _as_in_version_1 if engine_version == 1 else normalised
        self._words = frozenset(map(self._normalise, words))

    def __bool__(self) -> bool:
        return bool(self._words)

    def match(self, text: str) -> bool:
        """Say whether the text, or any part of it between `|` signs, is one of the words."""
        return not self._words.isdisjoint(map(self._normalise, text.split("|")))


@lru_cache(maxsize=4096)
def _as_in_version_1(word: str) -> str:
    spaced = unicodedata.normalize("NFKC", word).casefold().replace("_", " ").replace("-", " ")
    return " ".join(spaced.split()).rstrip(".")
