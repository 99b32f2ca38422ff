"""A table that has been found in a file, read column by column."""

import re
import unicodedata
from collections.abc import Callable, Collection
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from administration.marketdata.readers.dates import looks_like_date, parse_dates
from administration.marketdata.readers.grid import TYPED, is_filled, shown
from administration.marketdata.readers.layout import Layout
from administration.marketdata.readers.numbers import Numbers
from administration.marketdata.readers.options import Options
from administration.marketdata.readers.problems import UnreadableError
from administration.marketdata.readers.synonyms import folded, vocabulary
from calculation.calendars import EARLIEST_DATE

_SAMPLE = 2000
_BASIS_POINTS = re.compile(r"[(\[](in )?(bps?|basis points)[)\]]", re.IGNORECASE)
_AS_OF = ("asof", "date", "datum", "stand", "stichtag", "per", "au")


class Sheet:
    """It gathers bad rows and notes as it goes."""

    def __init__(self, layout: Layout, options: Options) -> None:
        self.header, self.preamble, self.body = layout.header, layout.preamble, layout.body
        self.date_column, self.options, self.words = layout.date_column, options, vocabulary()
        self.notes = [*layout.body.notes, *layout.notes]
        self.warnings = list(layout.warnings)
        self.bad: list[tuple[int, str]] = []  # by line
        self._is_continental = False

    def __len__(self) -> int:
        return len(self.body)

    @cached_property
    def others(self) -> list[int]:
        return [column for column in range(len(self.body.columns)) if column != self.date_column]

    @cached_property
    def date_columns(self) -> list[int]:
        """The main one, and any to its right that holds dates and is untitled or titled like it."""
        if self.date_column is None:
            return []
        titles = ("", self.header[0][self.date_column].rstrip("0123456789._ "))
        return [self.date_column] + [
            column
            for column in range(self.date_column + 1, len(self.body.columns))
            if self.header[0][column].rstrip("0123456789._ ") in titles
            and (cells := list(filter(None, self.body.columns[column][:50].to_pylist())))
            and all(map(looks_like_date, cells[:3]))
            and (self.header[0][column] == self.header[0][self.date_column] != "" or not self.holds_numbers(column))
        ]

    def labels(self, column: int) -> list[str]:
        return [row[column] for row in self.header if row[column]]

    def title(self, column: int) -> str:
        return next(iter(self.labels(column)), "")

    def find(self, *roles: str, besides: Collection[int | None] = ()) -> int | None:
        """The column with the best name for the first of `roles` that any has."""
        for role in roles:
            found = sorted(
                (match.rank, column, match.is_english)
                for column in self.others
                if column not in besides and (match := self.words.match(self.title(column), role))
            )
            if len(found) > 1 and folded(self.title(found[0][1])) == folded(self.title(found[1][1])):
                raise UnreadableError(f"two columns are named {self.title(found[0][1])!r}; remove or rename one")
            if found:
                return found[0][1]
        return None

    def named(self, label: str) -> list[int]:
        found = [column for column in self.others if folded(label) in map(folded, self.labels(column))]
        if not found:
            raise UnreadableError(f"it has no column {label!r}; its columns are {self.listed(self.others)}")
        return found

    def listed(self, columns: list[int]) -> str:
        titles = [" ".join(self.labels(column)) for column in columns if self.labels(column)]
        return ", ".join(titles[:20]) + (f" and {len(titles) - 20} more" if len(titles) > 20 else "")

    def holds_numbers(self, column: int) -> bool:
        cells = Numbers(self.body.columns[column][:_SAMPLE])
        if cells.is_empty.all():
            cells = Numbers(self.body.columns[column])
        return 2 * int(cells.is_number.sum()) >= max(int((~cells.is_empty).sum()), 1)

    def fact(self, is_key: Callable[[str], object]) -> str | None:
        """A value from the rows above the table, written as `key,value` or `key: value`."""
        for row in self.preamble:
            cells = [cell.removeprefix(TYPED) for cell in row if cell]
            key, *values = cells if len(cells) > 1 else [part.strip() for part in "".join(cells).split(":", 1)]
            if len(set(values)) == 1 and is_key(key):
                return values[0]
        return None

    def keep(self, rows: np.ndarray) -> None:
        self.body = self.body.take(np.flatnonzero(rows))

    def refuse(self, bad: list[tuple[int, str]]) -> None:
        self.bad += [(int(self.body.lines[row]), cause) for row, cause in bad]

    def require_whole_rows(self, needed: int) -> None:
        """An extra cell is most often an unquoted decimal comma, and a missing one a file that was cut off."""
        named = [column for column in range(len(self.body.columns)) if self.labels(column)]
        width = named[-1] + 1 if named else int(np.bincount(self.body.widths, minlength=1).argmax())
        odd = self.body.widths <= needed
        is_remark = pc.equal(self.body.columns[width - 1], ".").to_numpy(
            zero_copy_only=False
        )  # on why there is no value
        for column in self.body.columns[width:]:
            odd |= is_filled(column) & ~is_remark
        self.refuse(
            [
                (row, f"the row has {self.body.widths[row]} cells; expected {width}")
                for row in np.flatnonzero(odd).tolist()
            ]
        )
        self.keep(~odd)

    def require_one_unit(self, column: int, names: pa.Array) -> None:
        if any(_BASIS_POINTS.search(label) for label in self.labels(column)):
            raise UnreadableError(f"{self.title(column)} is in basis points; expected plain numbers or per cent")
        cells = self.body.columns[column]
        if pc.any(pc.match_substring_regex(cells, r"[^-0-9.,\x01]")).as_py():
            first: dict[str, str] = {}
            self.refuse(
                [
                    (row, f"the value is in {unit}, but others of {name} are in {first[name]}")
                    for row, (name, unit) in enumerate(zip(names.to_pylist(), Numbers(cells).units, strict=True))
                    if unit and first.setdefault(name, unit) != unit
                ]
            )

    def texts(self, column: int, tidy: Callable[[str], str] = str) -> pa.Array:
        encoded = self.body.columns[column].dictionary_encode()
        texts = (unicodedata.normalize("NFC", text.removeprefix(TYPED)) for text in encoded.dictionary.to_pylist())
        return pa.array([tidy(_unquoted(text)) or None for text in texts], pa.string()).take(encoded.indices)

    def dates(self, column: int | None, name: str, required: bool = True) -> pa.Array:
        if column is None:
            return pa.repeat(pa.scalar(self._whole_files_date(name) if required else EARLIEST_DATE), len(self))
        dates = parse_dates(self.body.columns[column], self.title(column) or name, self.options.date_order)
        self.refuse(dates.bad)
        self.note(dates.note)
        self._is_continental |= dates.has_points
        return dates.values

    def numbers(self, column: int, name: str, per_cent: str = "refused") -> pa.Array:
        """`per_cent` says what that sign means: it is `refused`, it is the `unit`, or it makes a `fraction`.

        `by cell` is a fraction too, in a column that people edit, where only some cells may have the sign.
        """
        cells, title = Numbers(self.body.columns[column]), self.title(column)
        mark, signs = self._mark(cells, title or name), cells.is_per_cent
        labelled = any(
            "%" in label or "percent" in folded(label) or "prozent" in folded(label) for label in self.labels(column)
        )
        if per_cent == "by cell" and not (labelled or self.options.percent):
            values, bad = cells.values(mark, name)
            self.refuse(bad)
            return pc.if_else(signs, cells.values(mark, name, True)[0], values)
        hundredths = per_cent in ("fraction", "by cell") and bool(labelled or self.options.percent or signs.any())
        values, bad = cells.values(mark, name, hundredths)
        if per_cent == "refused":
            bad += [(row, f"{name} is a percentage; expected a plain number") for row in np.flatnonzero(signs).tolist()]
        elif hundredths and not (labelled or self.options.percent):
            unmarked = np.flatnonzero(~signs & (np.nan_to_num(values.to_numpy(zero_copy_only=False)) != 0))
            bad += [(row, f"{name} has no per cent sign, though others in its column do") for row in unmarked.tolist()]
        self.refuse(bad)
        self.note("Numbers have a decimal comma" if mark == "comma" else "")
        self.note(f"{name} is in per cent" if hundredths else "")
        return values

    def note(self, note: str) -> None:
        if note and note not in self.notes:
            self.notes.append(note)

    def _mark(self, cells: Numbers, name: str) -> str:
        if mark := self.options.decimal or cells.mark:
            return mark
        example = cells.two_ways(",") or cells.two_ways(".")
        if example is None or self._files_mark:
            return self._files_mark or "point" if example else "point"
        is_foreign = any(
            not each.is_english for label in self.header[0] for each in list(self.words.roles(label).values())[:1]
        )
        if "," not in example and not (self._is_continental or is_foreign or self.body.separator == ";"):
            return "point"
        raise UnreadableError(
            f"{name} is ambiguous: {shown(example)} may have a decimal mark or a thousands mark, and no other number "
            "settles it; give --decimal point or comma"
        )

    @cached_property
    def _files_mark(self) -> str | None:
        """What the file's other columns prove, if they agree."""
        marks = {
            Numbers(self.body.columns[column][:_SAMPLE]).mark
            for column in self.others[:200]
            if self.holds_numbers(column)
        }
        return (marks - {None}).pop() if len(marks - {None}) == 1 else None

    def _whole_files_date(self, name: str) -> object:
        if self.options.date:
            return self.options.date
        written = self.fact(
            lambda key: (
                any(folded(word) in _AS_OF for word in (key, *key.split()[-1:], "".join(key.split()[-2:])))
                and "incept" not in key.lower()
            )
        )
        written = written or re.sub("(?i)^as of ", "", self.fact(lambda key: folded(key) == "holdings") or "")
        if not written or not looks_like_date(written):
            raise UnreadableError(f"it has no column {name}, and no date above the table; add one, or give --date")
        day = parse_dates(pa.array([written]), name, self.options.date_order).values[0].as_py()
        if day is None:
            raise UnreadableError(f"the date above the table is {written!r}; expected a date such as 2024-01-31")
        self.note(f"Dated {day}, from above the table")
        return day


def _unquoted(text: str) -> str:
    """Spreadsheets write ="0005" to keep an identifier as text."""
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
