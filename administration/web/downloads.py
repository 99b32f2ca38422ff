import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from io import BytesIO, StringIO
from typing import Any

from django.http import HttpResponse
from django.utils.http import content_disposition_header

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_FORMULA, _NUMBER = re.compile(r"[\t\r\n]|\s*[=+\-@]"), re.compile(r"-[0-9.]+(e[+-]?[0-9]+)?%?")
Table = tuple[Sequence[str], Iterable[Sequence[Any]]]


def csv_of(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    writer = csv.writer(text := StringIO(), lineterminator="\r\n")  # So that it quotes a lone carriage return.
    lines = []
    for row in (header, *rows):
        writer.writerow(map(_inert, row))
        lines.append(text.getvalue()[:-2])
        text.truncate(text.seek(0))
    return "\n".join([*lines, ""]).encode()


def workbook_of(sheets: Mapping[str, Table]) -> bytes:
    from xlsxwriter import Workbook  # Seldom needed by the web server.

    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd", "nan_inf_to_errors": True}
    with Workbook(content := BytesIO(), options) as book:
        bold, places = (
            book.add_format({"bold": True}),
            [book.add_format({"num_format": f"{0:.{n}f}"}) for n in range(13)],
        )
        for name, (header, rows) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(header), 16)
            for number, row in enumerate((header, *rows)):
                for column, value in enumerate(row):
                    if isinstance(value, str):  # Never a formula or a link.
                        sheet.write_string(number, column, value, None if number else bold)
                    elif isinstance(value, Decimal):
                        sheet.write_number(number, column, float(value), places[len(f"{value:f}".partition(".")[2])])
                    else:
                        sheet.write(number, column, value)
    return content.getvalue()


def xlsx_of(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    return workbook_of({"Sheet": (header, rows)})


def csv_response(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> HttpResponse:
    return file_response(name, csv_of(header, rows))


def table_response(stem: str, file_format: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> HttpResponse:
    if file_format == "csv":
        return csv_response(f"{stem}.csv", header, rows)
    return file_response(f"{stem}.xlsx", xlsx_of(header, rows))


def file_response(name: str, content: bytes) -> HttpResponse:
    kind = {"csv": "text/csv; charset=utf-8", "xlsx": _XLSX, "json": "application/json"}[name.rpartition(".")[2]]
    return HttpResponse(
        content, content_type=kind, headers={"Content-Disposition": content_disposition_header(True, name)}
    )


def _inert(cell: object) -> object:
    """A spreadsheet would run a text that begins like a formula."""
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell
