from django.contrib import admin
from django.urls import include, path
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerView
from rest_framework.routers import SimpleRouter

from administration.indices.api import urls as index_routes
from administration.indices.pages import urls as index_pages
from administration.ledger import api as ledger_api
from administration.ledger import pages as ledger_pages
from administration.marketdata import pages as marketdata_pages

router = SimpleRouter()
router.register("events", ledger_api.EventViewSet, "api-event")
router.register("jobs", ledger_api.JobViewSet, "api-job")

home = RedirectView.as_view(pattern_name="indices")
urlpatterns = [
    path("", home),
    path("admin/", admin.site.admin_view(home)),
    path("admin/", include([*index_pages.urlpatterns, *marketdata_pages.urlpatterns, *ledger_pages.urlpatterns])),
    path("admin/", admin.site.urls),
    path("api/v1/schema/", SpectacularAPIView.as_view(), name="api-schema"),
    path("api/v1/docs/", SpectacularSwaggerView.as_view(url_name="api-schema"), name="api-docs"),
    path("api/v1/", include([*index_routes.urlpatterns, *router.urls])),
]
handler404 = "administration.web.middleware.not_found"
