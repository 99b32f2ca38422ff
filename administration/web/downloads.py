import csv
import re
from collections.abc import Iterable, Sequence
from io import BytesIO
from typing import Any

from django.http import HttpResponse
from django.utils.http import content_disposition_header
from openpyxl import Workbook

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def csv_response(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> HttpResponse:
    disposition = {"Content-Disposition": content_disposition_header(True, name)}
    response = HttpResponse(content_type="text/csv; charset=utf-8", headers=disposition)
    writer = csv.writer(response, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_inert, row) for row in rows)
    return response


def xlsx_of(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    book = Workbook()
    sheet = book.worksheets[0]
    for number, row in enumerate([header, *rows], start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(number, column, value)
            cell.data_type = "s" if isinstance(value, str) else cell.data_type  # Never a formula.
    book.save(content := BytesIO())
    return content.getvalue()


def table_response(stem: str, file_format: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> HttpResponse:
    if file_format == "csv":
        return csv_response(f"{stem}.csv", header, rows)
    disposition = {"Content-Disposition": content_disposition_header(True, f"{stem}.xlsx")}
    return HttpResponse(xlsx_of(header, rows), content_type=_XLSX, headers=disposition)


def _inert(cell: object) -> object:
    """A spreadsheet would run a text that begins like a formula."""
    is_risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_risky and not re.fullmatch(r"-[0-9.]+", str(cell)) else cell
