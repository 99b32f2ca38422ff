from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_safe

from administration.site.console.searching import Hit, about_instrument, search
from administration.site.console.today import today
from administration.web.access import Power
from administration.web.pages import page, render_page
from administration.web.tables import Column, table
from administration.web.tags import link


def _link_to(hit: Hit) -> str:
    return link(hit.id, "index", hit.id) if hit.kind == "index" else link(hit.id, "instrument", query={"id": hit.id})


@require_safe
def results(request: HttpRequest) -> HttpResponse:
    text = request.GET.get("q", "").strip()
    columns = [
        Column("Id", _link_to),
        Column("Kind", lambda hit: hit.kind.capitalize()),
        Column("Name", "name"),
        Column("Other identifiers", lambda hit: ", ".join(hit.identifiers)),
    ]
    empty = f"Nothing matches “{text}”." if text else "Type a name, an id, an ISIN or a ticker in the box above."
    return render_page(request, "web/list.html", "Search", table=table(columns, search(request, text), empty))


@require_safe
def instrument(request: HttpRequest) -> HttpResponse:
    about = about_instrument(request, name := request.GET.get("id", ""))
    points = [(each["date"], f"{each['value']:.12g}") for each in about["values"]]
    facts = {"Name": about["name"], "ISIN": about["isin"]}
    facts |= {field.capitalize(): about[field] for field in ("currency", "country", "exchange")}
    facts |= {
        "Aliases": ", ".join(about["aliases"]),
        "Last value": (points and "{1} on {0}".format(*points[-1])) or None,
    }
    readers = [Column("Index", lambda each: link(each, "index", each))]
    return render_page(
        request,
        "site/instrument.html",
        name,
        [("Search", reverse("search"))],
        facts=facts,
        lines=[{"label": "Its last year", "points": points}] if points else [],
        readers=table(readers, about["read_by"], "No index has read it."),
    )


urlpatterns = [
    page("today/", today, "today", Power.INSPECT),
    page("find/", results, "search", Power.VIEW),
    page("instrument/", instrument, "instrument", Power.INSPECT),
]
