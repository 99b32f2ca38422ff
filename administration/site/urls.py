from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from administration.accounts import api as account_routes
from administration.accounts import login
from administration.accounts import pages as account_pages
from administration.closing import api as closing_routes
from administration.closing import pages as closing_pages
from administration.indices.api import urls as index_routes
from administration.indices.pages import urls as index_pages
from administration.ingestion.api import urls as ingestion_routes
from administration.ingestion.pages import urls as ingestion_pages
from administration.intraday import api as intraday_routes
from administration.intraday import pages as intraday_pages
from administration.ledger import api as ledger_api
from administration.ledger import pages as ledger_pages
from administration.marketdata import pages as marketdata_pages
from administration.publication import api as notice_routes
from administration.publication import pages as notice_pages
from administration.publication import public_api, public_pages
from administration.site import monitoring
from administration.site.console import api as console_routes
from administration.site.console import pages as console_pages
from administration.site.navigation import home
from administration.web.access import Power
from administration.web.pages import page
from governance.approvals import api as approval_routes
from governance.approvals import pages as approval_pages
from governance.cases import api as case_routes
from governance.cases import pages as case_pages
from governance.evidence import routes as evidence
from governance.lifecycle import api as lifecycle_routes
from governance.lifecycle import pages as lifecycle_pages
from governance.oversight import api as oversight_routes
from governance.oversight import pages as oversight_pages
from governance.selection import api as selection_routes
from governance.selection import pages as selection_pages

router = SimpleRouter()
router.register("events", ledger_api.EventViewSet, "api-event")
router.register("jobs", ledger_api.JobViewSet, "api-job")

_PAGES = (
    login,
    account_pages,
    ledger_pages,
    marketdata_pages,
    index_pages,
    ingestion_pages,
    approval_pages,
    selection_pages,
    notice_pages,
    case_pages,
    lifecycle_pages,
    oversight_pages,
    closing_pages,
    intraday_pages,
    console_pages,
)
_ROUTES = (
    index_routes,
    ingestion_routes,
    approval_routes,
    selection_routes,
    notice_routes,
    case_routes,
    lifecycle_routes,
    oversight_routes,
    account_routes,
    closing_routes,
    intraday_routes,
    public_api,
    console_routes,
)

urlpatterns = [
    page("", home, "home", Power.ACCOUNT),
    path("admin/", include((login.theme_routes(home), "admin"))),
    path("admin/", include([pattern for module in _PAGES for pattern in module.urlpatterns])),
    path("admin/", include(evidence.pages)),
    path("public/", include(public_pages.urlpatterns)),
    *monitoring.urlpatterns,
    path("api/v1/", include(evidence.api)),
    page("api/v1/schema/", SpectacularAPIView.as_view(), "api-schema", Power.NONE),
    page("api/v1/docs/", SpectacularSwaggerSplitView.as_view(url_name="api-schema"), "api-docs", Power.NONE),
    path("api/v1/", include([*router.urls, *(pattern for module in _ROUTES for pattern in module.urlpatterns)])),
]
handler400 = "administration.web.middleware.bad_request"
handler404 = "administration.web.middleware.not_found"
handler500 = "administration.web.middleware.crashed"
