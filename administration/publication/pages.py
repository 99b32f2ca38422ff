from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.views.decorators.http import require_safe

from administration.publication.notices import NoticeFilter, visible_notices
from administration.web.access import Power
from administration.web.documents import Section, render_document
from administration.web.pages import page
from administration.web.tables import Column, list_page
from administration.web.tags import link

_COLUMNS = [
    Column("Notice", lambda each: link(each.title, "notice", each.position)),
    Column("Published", "published_at"),
]


@require_safe
def notices(request: HttpRequest) -> HttpResponse:
    filters = NoticeFilter(request.GET, visible_notices(request).order_by("-position"))
    return list_page(request, "Notices", filters, _COLUMNS, "No notice has been given.")


@require_safe
def notice(request: HttpRequest, position: int) -> HttpResponse:
    found = get_object_or_404(visible_notices(request), position=position)
    sections = [Section(f"Published on {found.published_at:%Y-%m-%d}", found.text)]
    return render_document(request, found.title, [("Notices", reverse("notices"))], sections)


urlpatterns = [
    page("notices/", notices, "notices", Power.VIEW),
    page("notices/<int:position>/", notice, "notice", Power.VIEW),
]
