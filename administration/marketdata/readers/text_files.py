"""Delimited text, in whatever encoding and with whatever separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from administration.marketdata.readers.grid import TYPED, Grid
from administration.marketdata.readers.problems import UnreadableError
from administration.marketdata.readers.synonyms import vocabulary

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# In order of trust: a comma may be part of a number, and a bar part of a list.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}")
_LINES_TO_JUDGE = 200


def decode(content: bytes, declared: str | None) -> tuple[str, str]:
    """The text and its encoding: as marked, as declared, UTF-8, or else cp1252 if it reads like a western language."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), declared)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 3:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8"), encoding or "utf-8"
    except LookupError:
        raise UnreadableError(f"{declared!r} is not an encoding; expected one such as cp1251") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
    if encoding is None and not _UTF8_LETTER.search(content) and not _NOT_WESTERN.search(content):
        try:
            return content.decode("cp1252"), "cp1252"
        except UnicodeError:
            pass
    expected = encoding or "UTF-8, UTF-16 or cp1252"
    raise UnreadableError(f"it is not text in {expected} throughout; name its encoding with --encoding", line)


def delimited_grid(text: str, encoding: str) -> Grid:
    for character in ("\0", TYPED):
        if (at := text.find(character)) >= 0:
            raise UnreadableError(f"it holds the control character {character!r}", text.count("\n", 0, at) + 1)
    if declared := re.match(r'"?sep=(.)"?[^\r\n]*', text, flags=re.I):
        text, separator = text[declared.end() :], declared[1]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fit(text[:500_000], candidate))
    note = f"Text in {encoding.removesuffix('-sig')}, separated by {_SEPARATORS.get(separator, repr(separator))}"
    grid = Grid.of(_rows(text, separator, strict=True), [note])
    grid.separator = separator
    return grid


def _rows(text: str, separator: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    stream = io.StringIO(text, newline="")
    reader, line = csv.reader(stream, delimiter=separator, skipinitialspace=separator != "\t"), 1
    try:
        for cells in reader:
            # An unclosed quote would swallow every later row into one cell.
            if (
                strict
                and reader.line_num > line
                and any(cell.count(separator) and cell.endswith(("\n", "\r")) for cell in cells)
            ):
                raise UnreadableError("a quote is opened and never closed", line)
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise UnreadableError(f"it cannot be split into cells: {error}", line) from None


def _fit(sample: str, separator: str) -> tuple[bool, int, bool]:
    """How well a separator splits the start of a file. Known column names are the best sign."""
    rows = [cells for _, cells in islice(_rows(sample, separator, strict=False), _LINES_TO_JUDGE) if any(cells)]
    split = [cells for cells in rows if len(cells) > 1]
    words = vocabulary()
    known = max(
        (sum(bool(words.roles(cell)) for cell in cells[:50] if len(cell) < 60) for cells in split[:40]), default=0
    )
    return (
        separator != " " and len(split) > min(len(rows) / 4, 1),
        known,
        len(split) > len(rows) / 2 if separator != " " else bool(split),
    )
