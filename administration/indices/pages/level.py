from collections.abc import Callable
from datetime import date
from operator import itemgetter

from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.http import require_safe

from administration.indices.models import LevelVersion
from administration.indices.pages.frame import crumbs_to, moment_in
from administration.indices.pages.index import marks_of
from administration.indices.pages.runs import RUN_COLUMNS
from administration.indices.queries.explaining import explain
from administration.indices.queries.levels import levels_of, versions_of
from administration.indices.visibility import index_as_asked, may
from administration.marketdata.pages import LOAD_COLUMNS
from administration.web.access import Power
from administration.web.pages import render_page
from administration.web.tables import Column, table
from administration.web.tags import badge, decimals, event_link, link
from calculation.attribution import CAUSES, Contribution

_TERM_COLUMNS = [
    Column("Term", lambda term: term[0].replace("_", " ")),
    Column("Value", itemgetter(1), number=True),
]


def _contributions_table(contributions: list[Contribution]) -> str:
    def basis_points(name: str) -> Callable[[Contribution], str | None]:
        return lambda row: decimals(getattr(row, name) * 10_000, 3)

    *components, rounding = contributions
    whole = Contribution("Whole index", *(sum(getattr(row, name) for row in contributions) for name in CAUSES))
    titles = {"price": "Price", "fx": "FX", "dividend": "Dividend", "tax": "Tax"}
    titles |= {"exposure": "Exposure", "financing": "Financing", "fee": "Fees", "total": "Total"}
    columns = [Column(title, basis_points(name), number=True) for name, title in titles.items()]
    rows = [whole, *sorted(components, key=lambda row: -abs(row.total)), rounding]
    return table([Column("Component", "instrument"), *columns], rows)


@require_safe
def level(request: HttpRequest, index_id: str, day: date) -> HttpResponse:
    index = index_as_asked(request, index_id)
    versions = list(versions_of(index_id, index.known_at).filter(date=day).select_related("run").order_by("-version"))
    wanted = request.GET.get("version")
    shown = next((each for each in versions if wanted in (None, str(each.version))), None)
    if shown is None:
        raise Http404

    def status(each: LevelVersion) -> str:
        return badge("withdrawn" if not each.level else "current" if each is versions[0] else "replaced")

    def version_link(each: LevelVersion) -> str:
        return link(
            f"Version {each.version}", "level", index_id, day, query={"version": each.version, **moment_in(request)}
        )

    version_columns = [
        Column("Version", version_link),
        Column("Level", "level", number=True),
        Column("Unrounded", "unrounded", number=True),
        Column("Status", status),
        Column("Why", "run.reason"),
        Column("Cause", lambda each: event_link(each.run.cause), number=True),
        Column("Run", lambda each: link(str(each.run_id), "run", each.run_id), number=True),
        Column("By", "run.actor"),
        Column("Published", "run.recorded_at"),
    ]
    inspects = may(request, Power.INSPECT, index)
    explanation = explain(shown, inspects)
    version_columns = [each for each in version_columns if inspects or each.title not in ("Cause", "Run", "By")]
    days = levels_of(index_id, index.known_at).values_list("date", flat=True)
    return render_page(
        request,
        "indices/level.html",
        str(day),
        crumbs_to(index),
        index=index,
        inspects=inspects,
        level=shown,
        standing=status(shown),
        marks=marks_of(index, shown),
        previous_day=days.filter(date__lt=day).last(),
        next_day=days.filter(date__gt=day).first(),
        versions=table(version_columns, versions),
        terms={block: table(_TERM_COLUMNS, terms.items()) for block, terms in explanation.terms.items()},
        contributions=_contributions_table(explanation.contributions) if explanation.contributions else None,
        loads=table(LOAD_COLUMNS, explanation.loads, "None: this day read no loaded data of its own."),
        underlying_runs=table(RUN_COLUMNS, explanation.underlying_runs) if explanation.underlying_runs else None,
    )
