from collections.abc import Callable
from datetime import date
from decimal import Decimal
from http import HTTPStatus
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.template.loader import render_to_string
from django.views.decorators.http import require_safe

from administration.indices.queries.levels import chart_lines, levels_of
from administration.ledger.errors import NotFoundError
from administration.publication import public
from administration.publication.feeds import ENTRIES, atom_response
from administration.publication.reviews import announced_reviews
from administration.web.access import Power
from administration.web.documents import Section, pdf_response, sections_html
from administration.web.downloads import table_response
from administration.web.pages import View, page
from administration.web.rate_limits import seconds_to_wait
from administration.web.tables import Column, paged, table
from administration.web.tags import badge, link

_NOTICE_COLUMNS = [
    Column("Notice", lambda each: link(each.title, "public-notice", each.position)),
    Column("Published", "published_at"),
]


def indices(request: HttpRequest) -> HttpResponse:
    rows = paged(request, public.public_indices())
    under_review = announced_reviews(rows)
    columns = [
        Column("Index", lambda index: link(index.name, "public-index", index.id)),
        Column("ISIN", lambda index: index.identifiers.get("isin")),
        Column("Currency", "currency"),
        Column("Last close", "last_level", number=True),
        Column("On", "last_date"),
    ]
    if under_review:
        columns.append(Column("Status", lambda index: badge("under review") if index.id in under_review else ""))
    listed = table(columns, rows, "No index has a public page.")
    return render(request, "publication/public_list.html", {"title": "Indices", "page": rows, "table": listed})


def index(request: HttpRequest, index_id: str) -> HttpResponse:
    found = public.public_index(index_id)
    points, notices = public.points_of(found), public.for_the_public(public.public_notices(index_id)[:10])
    context = {
        "title": found.name,
        "index": found,
        "facts": public.facts_of(found),
        "lines": chart_lines(points, found.live_date),
        "warning": public.BACK_TESTED if found.is_back_tested(points[0][0]) else "",
        "review": public.review_warning(found),
        "performance": sections_html(public.performance_of(found, points)),
        "notices": table(_NOTICE_COLUMNS, notices, "No notice has been given."),
    }
    return render(request, "publication/public_index.html", context)


def notices(request: HttpRequest) -> HttpResponse:
    rows = paged(request, public.public_notices(request.GET.get("index")))
    listed = table(_NOTICE_COLUMNS, public.for_the_public(rows), "No notice has been given.")
    return render(request, "publication/public_list.html", {"title": "Notices", "page": rows, "table": listed})


def notice(request: HttpRequest, position: int) -> HttpResponse:
    (found,) = public.for_the_public([get_object_or_404(public.public_notices(), position=position)])
    return _document(request, found.title, [Section(f"Published on {found.published_at:%Y-%m-%d}", found.text)])


def statement(request: HttpRequest, index_id: str) -> HttpResponse:
    found = public.public_index(index_id)
    return _document(request, f"Benchmark statement: {found.name}", public.statement_for(found))


def _document(request: HttpRequest, title: str, sections: list[Section]) -> HttpResponse:
    if request.GET.get("format") == "pdf":
        return pdf_response(title, sections)
    return render(request, "publication/public_document.html", {"title": title, "sections": sections_html(sections)})


def history(request: HttpRequest, index_id: str) -> HttpResponse:
    found = public.public_index(index_id)
    levels = levels_of(index_id).values_list("date", "level", "version")
    first, words = public.under_review_from(found) or date.max, {True: "yes", False: "no"}
    rows = [
        (day, Decimal(level), version, words[found.is_back_tested(day)], words[day >= first])
        for day, level, version in levels
    ]
    header = ("date", "level", "version", "back_tested", "under_review")
    return table_response(index_id, request.GET.get("format", "csv"), header, rows)


def factsheet(request: HttpRequest, index_id: str) -> HttpResponse:
    return public.factsheet_of(public.public_index(index_id))


def feed(request: HttpRequest) -> HttpResponse:
    latest = public.public_notices(request.GET.get("index"))[:ENTRIES]
    return atom_response(request, public.for_the_public(latest), "public-notice")


def _open_to_all(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    @require_safe
    def served(request: HttpRequest, **arguments: Any) -> HttpResponse:
        if seconds := seconds_to_wait(request):
            return _refusal(
                request, 429, "There were too many requests. Try again in a minute.", {"Retry-After": seconds}
            )
        try:
            return view(request, **arguments)
        except (NotFoundError, Http404):
            return _refusal(request, 404, "There is no such page.", {})

    return served


def _refusal(request: HttpRequest, status: int, cause: str, headers: dict[str, Any]) -> HttpResponse:
    context = {"title": HTTPStatus(status).phrase, "table": table([], [], cause)}
    return HttpResponse(
        render_to_string("publication/public_list.html", context, request), status=status, headers=headers
    )


_VIEWS: dict[str, View] = {
    "": indices,
    "notices/": notices,
    "notices/feed/": feed,
    "notices/<int:position>/": notice,
    "indices/<slug:index_id>/": index,
    "indices/<slug:index_id>/history/": history,
    "indices/<slug:index_id>/factsheet/": factsheet,
    "indices/<slug:index_id>/statement/": statement,
}
urlpatterns = [page(route, _open_to_all(view), f"public-{view.__name__}", Power.NONE) for route, view in _VIEWS.items()]
