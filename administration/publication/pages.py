from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html_join
from django.views.decorators.http import require_safe

from administration.indices.pages.frame import render_tab
from administration.indices.visibility import index_as_asked
from administration.publication.filters import NoticeFilter
from administration.publication.issuing import issued_file
from administration.publication.models import FileIssue, Notice
from administration.publication.visibility import as_seen_by, visible_issues, visible_notices
from administration.web.access import Power
from administration.web.documents import Section, render_document
from administration.web.pages import page, render_page
from administration.web.tables import Column, paged, table
from administration.web.tags import link

_NO_NOTICE = "No notice has been given. Live indices give them of rebalances, adjustments, restatements and changes."
_COLUMNS = [
    Column("Notice", lambda each: link(each.title, "notice", each.position)),
    Column("Published", "published_at"),
]


@require_safe
def notices(request: HttpRequest) -> HttpResponse:
    filters = NoticeFilter(request.GET, visible_notices(request).order_by("-position"))
    rows = paged(request, filters.qs)
    listed = table(_COLUMNS, as_seen_by(request, rows), "Nothing matches." if request.GET else _NO_NOTICE)
    links = [("Atom feed", reverse("api-notice-feed"))]
    return render_page(request, "web/list.html", "Notices", form=filters.form, page=rows, table=listed, actions=links)


@require_safe
def index_notices(request: HttpRequest, index_id: str) -> HttpResponse:
    index = index_as_asked(request, index_id)
    rows = paged(
        request, Notice.objects.filter(indices__contains=[index.id], position__lte=index.known_at).order_by("-pk")
    )
    listed = table(_COLUMNS, as_seen_by(request, rows), _NO_NOTICE)
    return render_tab(request, index, "indices/table_tab.html", page=rows, table=listed)


@require_safe
def files(request: HttpRequest, index_id: str) -> HttpResponse:
    def links(issue: FileIssue) -> str:
        return format_html_join(
            " · ", "{}", ((link(name, "file", issue.position, name),) for name in sorted(issue.hashes))
        )

    index = index_as_asked(request, index_id)
    rows = paged(
        request, FileIssue.objects.filter(index=index, position__lte=index.known_at).order_by("-day", "-version")
    )
    columns = [Column("Date", "day"), Column("Version", "version", number=True), Column("Files", links)]
    columns += [Column("Issued", "issued_at")]
    empty = f"Files are issued after each close{', once the index is live' * index.is_draft}."
    return render_tab(request, index, "indices/table_tab.html", page=rows, table=table(columns, rows, empty))


@require_safe
def file(request: HttpRequest, position: int, name: str) -> HttpResponse:
    return issued_file(get_object_or_404(visible_issues(request), position=position), name)


@require_safe
def notice(request: HttpRequest, position: int) -> HttpResponse:
    (found,) = as_seen_by(request, [get_object_or_404(visible_notices(request), position=position)])
    sections = [Section(f"Published on {found.published_at:%Y-%m-%d}", found.text)]
    return render_document(request, found.title, [("Notices", reverse("notices"))], sections)


urlpatterns = [
    page("indices/<slug:index_id>/notices/", index_notices, "index-notices", Power.VIEW),
    page("indices/<slug:index_id>/files/", files, "files", Power.VIEW),
    page("files/<int:position>/<str:name>", file, "file", Power.VIEW),
    page("notices/", notices, "notices", Power.VIEW),
    page("notices/<int:position>/", notice, "notice", Power.VIEW),
]
