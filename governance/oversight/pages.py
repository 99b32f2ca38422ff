from datetime import timedelta

from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.views.decorators.http import require_safe

from administration.accounts.display import CHANGE_COLUMNS
from administration.accounts.roles import Role
from administration.indices.models import Index
from administration.indices.pages.frame import render_tab
from administration.indices.runs import takeover
from administration.indices.visibility import index_as_asked, index_for, may
from administration.ledger.errors import NotFoundError
from administration.ledger.filters import EventFilter
from administration.ledger.pages import EVENT_COLUMNS
from administration.publication.models import PublicIndex
from administration.web.access import Power, reach_of
from administration.web.documents import Section, pdf_response, sections_html
from administration.web.downloads import table_response
from administration.web.pages import page, render_page
from administration.web.tables import Column, list_page, table
from administration.web.tags import badge, decimals, link
from calculation.errors import IndexLedgerError
from governance.cases.models import Case
from governance.cases.pages import CASE_COLUMNS
from governance.cases.reading import visible_cases
from governance.cases.steps import links_to_steps
from governance.oversight import registers
from governance.oversight.duties import Duty, duties_of
from governance.oversight.records import RecordFilter, visible_records
from governance.oversight.segregation import changes_to_confirm, role_conflicts, shared_addresses
from governance.oversight.statement import statement_of

_SOON = timedelta(days=45)
_DUTY_COLUMNS = [
    Column("Duty", lambda duty: format_html('<a href="{}">{}</a>', duty.page, duty.what)),
    Column("Due", "due"),
    Column(
        "Status",
        lambda duty: badge("overdue" if duty.is_overdue else "due" if duty.due == timezone.localdate() else "coming"),
    ),
]
_RECORD_COLUMNS = [
    Column("Record", lambda each: format_html("{}<small>{}</small>", each.title, each.content.get("present", ""))),
    Column("Text", "text"),
    Column("Renew by", "due"),
    Column("By", "author"),
    Column("Recorded", "recorded_at"),
]


@require_safe
def home(request: HttpRequest) -> HttpResponse:
    duties: list[Duty] = [duty for duty in duties_of(request) if duty.due <= timezone.localdate() + _SOON]
    cases = visible_cases(request).exclude(status=Case.Status.CLOSED).order_by("-position")
    columns = [Column("Register", lambda item: link(f"({item[0]}) {item[1]}", "register", item[0]))]
    return render_page(
        request,
        "oversight/home.html",
        "Compliance",
        cases=table(CASE_COLUMNS, cases, "No case is open."),
        duties=table(_DUTY_COLUMNS, duties, f"Nothing falls due within {_SOON.days} days."),
        registers=table(columns, registers.TITLES.items()) if reach_of(request, Power.INSPECT) else None,
        segregation=_segregation_counts(request),
    )


def _segregation_counts(request: HttpRequest) -> dict[str, int] | None:
    if not (reach := reach_of(request, Power.OVERSEE)):
        return None
    return {
        "Accounts with conflicting roles": len({each.account for each in role_conflicts(reach)}),
        "Accounts to confirm": len({each.account for each in changes_to_confirm()}),
        "Shared email addresses": len(shared_addresses()),
    }


@require_safe
def segregation(request: HttpRequest) -> HttpResponse:
    account = Column("Account", lambda each: link(each.account, "account", each.account))
    conflict_columns = [
        account,
        Column("Roles", lambda each: " and ".join(Role(role).label for role in each.roles).capitalize()),
        Column("Family", lambda each: each.family or "All"),
        Column("Risk", "risk"),
    ]
    change_columns = [account, *CHANGE_COLUMNS, Column("Votes suspended", "suspends_votes")]
    address_columns = [Column("Email", "email"), Column("Accounts", lambda each: ", ".join(each.accounts))]
    return render_page(
        request,
        "oversight/segregation.html",
        "Segregation of duties",
        [("Compliance", reverse("compliance"))],
        conflicts=table(conflict_columns, role_conflicts(reach_of(request, Power.OVERSEE)), "Nobody holds any."),
        changes=table(change_columns, changes_to_confirm(), "None waits."),
        addresses=table(address_columns, shared_addresses(), "Each has its own."),
    )


@require_safe
def register(request: HttpRequest, letter: str) -> HttpResponse:
    filters = EventFilter(request.GET, registers.register(request, letter).order_by("-position"))
    if file_format := request.GET.get("format"):
        if not filters.is_valid():
            raise IndexLedgerError(filters.errors.as_text())
        return table_response(
            f"article-8-{letter}", file_format, registers.HEADER, registers.rows_of(filters.qs.reverse())
        )
    query = request.GET.urlencode()
    exports = [(f"Export as {each}", f"{request.path}?{query}&format={each}") for each in ("csv", "xlsx")]
    title, crumbs = f"Article 8({letter}): {registers.TITLES[letter]}", [("Compliance", reverse("compliance"))]
    return list_page(request, title, filters, EVENT_COLUMNS, "Nothing is on record.", actions=exports, crumbs=crumbs)


@require_safe
def records(request: HttpRequest) -> HttpResponse:
    filters = RecordFilter(request.GET, visible_records(request).order_by("-position"))
    return list_page(request, "Minutes, reviews and mandates", filters, _RECORD_COLUMNS, "Nothing is on record.")


@require_safe
def oversight(request: HttpRequest, index_id: str) -> HttpResponse:
    index = index_for(request, index_id)
    cases = visible_cases(request).filter(indices__contains=[index.id]).order_by("-position")
    return render_tab(
        request,
        index,
        "oversight/index.html",
        steps=links_to_steps(request, index),
        cases=table(CASE_COLUMNS, cases[:50], "It has had no case."),
        records=table(
            _RECORD_COLUMNS,
            visible_records(request).filter(index=index.id).order_by("-position")[:50],
            "Nothing is on record.",
        ),
        comparison=sections_html(comparison_of(index)),
        is_public=PublicIndex.objects.filter(index=index).exists(),
        may_export=index.last_run and may(request, Power.INSPECT, index),
    )


def comparison_of(index: Index) -> list[Section]:
    if (imported := takeover.last_import(index.id)) is None:
        return []
    rows = takeover.compared(index, imported)
    differing = sorted((row for row in rows if row.ours != row.official), key=lambda row: -abs(row.basis_points or 0))
    text = f"{len(rows) - len(differing):,} of the {len(rows):,} official levels agree with our replay."
    text += f" They run from {rows[0].day} to {rows[-1].day}."
    listed = [[*row, decimals(row.basis_points, 2)] for row in differing]
    return [Section("The official history against ours", text, ["Date", "Official", "Ours", "Basis points"], listed)]


@require_safe
def statement(request: HttpRequest, index_id: str) -> HttpResponse:
    index = index_as_asked(request, index_id)
    if request.GET.get("format") == "pdf":
        return pdf_response(f"Benchmark statement: {index.name}", statement_of(index, index.known_at))
    try:
        return render_tab(
            request, index, "oversight/statement.html", sections=sections_html(statement_of(index, index.known_at))
        )
    except NotFoundError as error:
        return render_tab(request, index, "indices/table_tab.html", table=table([], [], str(error)))


urlpatterns = [
    page("compliance/", home, "compliance", Power.FOLLOW_CASES),
    page("compliance/segregation/", segregation, "segregation", Power.OVERSEE),
    page("compliance/records/", records, "records", Power.FOLLOW_CASES),
    page("compliance/registers/<slug:letter>/", register, "register", Power.INSPECT),
    page("indices/<slug:index_id>/oversight/", oversight, "oversight", Power.FOLLOW_CASES),
    page("indices/<slug:index_id>/statement/", statement, "statement", Power.VIEW),
]
