import io

import openpyxl

from administration.marketdata.readers.printing import canonical_rows


def printed(reading):
    return [",".join(cell or "" for cell in row) for row in canonical_rows(reading)[1]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
