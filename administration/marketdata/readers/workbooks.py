"""Spreadsheets. Each sheet is a grid."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

from administration.marketdata.readers import limits
from administration.marketdata.readers.grid import TYPED, Grid, cell_of
from administration.marketdata.readers.problems import UnreadableError

# 5.33% is stored as 0.0533, and 0005 as 5. Only the slower library tells which cells are shown that way.
_MEANINGFUL_FORMAT = re.compile(rb'<xf [^>]*numFmtId="(9|10)"|formatCode="([^"]*%[^"]*|00+)"')
_CELL_COLUMN = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,3})\d')
_ROW_NUMBER = re.compile(rb'row r="(\d+)"')


def sheets_of(content: bytes, archive: zipfile.ZipFile | None) -> dict[str, Callable[[], Grid]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    names = archive.namelist() if archive else []
    for name in names:
        if archive and name.startswith("xl/worksheets/") and name.endswith(".xml"):
            _require_bounded(archive.read(name))
    formatted = archive and "xl/styles.xml" in names and _MEANINGFUL_FORMAT.search(archive.read("xl/styles.xml"))

    def grid(sheet: str) -> Grid:
        try:
            rows = _formatted_rows(content, sheet) if formatted else workbook.get_sheet_by_name(sheet).to_python(False)
        except (CalamineError, ValueError, KeyError, SyntaxError) as error:
            raise UnreadableError(f"its sheet {sheet} is damaged: {error}") from None
        return Grid.of(enumerate(([cell_of(value) for value in row] for row in rows), 1), [f"The sheet {sheet}"])

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError as error:
        raise UnreadableError(f"the workbook cannot be opened: {error}") from None
    visible = [sheet.name for sheet in workbook.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    return {name: partial(grid, name) for name in visible}


def _require_bounded(sheet: bytes) -> None:
    """One far-off cell makes the library allocate the whole rectangle."""
    last_row = _ROW_NUMBER.match(sheet, max(sheet.rfind(b'row r="'), 0))
    letters = max(set(_CELL_COLUMN.findall(sheet)), key=lambda name: (len(name), name), default=b"Z")
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    limits.require_shape(int(last_row[1]) if last_row else 0, columns)


def _formatted_rows(content: bytes, sheet: str) -> list[list[Any]]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # About styles that it cannot show.
        found = load_workbook(io.BytesIO(content), read_only=True, data_only=True)[sheet]
        found.reset_dimensions()
        rows = [[_as_shown(cell.value, cell.number_format or "") for cell in row] for row in found.iter_rows()]
    width = max(map(len, rows), default=0)
    return [row + [None] * (width - len(row)) for row in rows]


def _as_shown(value: Any, number_format: str) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if "%" in re.sub(r'".*?"|\\.', "", number_format):
        return f"{TYPED}{Decimal(repr(value)).scaleb(2):f}%"
    if re.fullmatch("00+", number_format) and value == int(value):
        return str(int(value)).zfill(len(number_format))
    return value
