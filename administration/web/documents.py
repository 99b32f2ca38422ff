"""A record in sections, which reads the same on a page, as a PDF and through the API."""

import json
import re
from collections.abc import Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from administration.web.pages import Crumb, render_page
from administration.web.tables import Column, table

_ROWS_ON_A_PAGE = 30


class Section(NamedTuple):
    title: str
    text: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()
    is_code: bool = False
    lines: Sequence[dict[str, Any]] = ()  # a chart, which only the PDF draws

    def plain(self) -> dict[str, Any]:
        rows = [["" if cell is None else str(cell) for cell in row] for row in self.rows]
        return self._asdict() | {"rows": rows, "numeric": self.numeric(), "lines": _plotted(self.lines)}

    def numeric(self) -> list[bool]:
        """For each column, whether it holds only numbers."""
        return [
            any(row[at] for row in self.rows)
            and all(re.fullmatch(r"[+-]?[0-9,.]+%?", str(row[at] or 0)) for row in self.rows)
            for at in range(len(self.header))
        ]


def _plotted(lines: Sequence[dict[str, Any]]) -> dict[str, Any] | None:
    """With each point as fractions of the chart's width and height."""
    if not (points := [point for line in lines for point in line["points"]]):
        return None
    first, last = min(points)[0], max(points)[0]
    low, high = (choose((level for _, level in points), key=float) for choose in (min, max))
    width, height = (last - first).days or 1, float(high) - float(low) or 1

    def placed(line: dict[str, Any]) -> list[tuple[float, float]]:
        return [((day - first).days / width, (float(high) - float(level)) / height) for day, level in line["points"]]

    drawn = [{"label": line["label"], "faint": line.get("faint", False), "points": placed(line)} for line in lines]
    return {"drawn": drawn, "first": str(first), "last": str(last), "low": low, "high": high}


def sections_html(sections: Sequence[Section]) -> str:
    def listed(section: Section) -> str:
        numeric = section.numeric()
        columns = [Column(title, itemgetter(at), numeric[at]) for at, title in enumerate(section.header)]
        return table(columns, section.rows[:_ROWS_ON_A_PAGE]) if columns else ""

    shown = [(each, listed(each), max(len(each.rows) - _ROWS_ON_A_PAGE, 0)) for each in sections]
    return render_to_string("web/sections.html", {"sections": shown})


def render_document(
    request: HttpRequest, title: str, crumbs: Sequence[Crumb], sections: Sequence[Section]
) -> HttpResponse:
    if request.GET.get("format") == "pdf":
        return pdf_response(title, sections)
    return render_page(request, "web/document.html", title, crumbs, sections=sections_html(sections))


def pdf_response(title: str, sections: Sequence[Section]) -> HttpResponse:
    import typst  # Slow to import, and seldom needed.

    footer = f"Printed on {timezone.now():%Y-%m-%d at %H:%M} UTC{'. Demo: all is synthetic' if settings.DEMO else ''}"
    footer = ". ".join(filter(None, [settings.ADMINISTRATOR, footer]))
    # As data, so that no text is ever read as markup.
    data = json.dumps({"title": title, "footer": footer, "sections": [section.plain() for section in sections]})
    layout = Path(__file__).with_name("document.typ").read_bytes()
    content = typst.compile(layout, sys_inputs={"data": data})
    disposition = {"Content-Disposition": content_disposition_header(True, f"{slugify(title)}.pdf")}
    return HttpResponse(content, content_type="application/pdf", headers=disposition)
