from django.urls import path
from rest_framework.routers import SimpleRouter

from administration.ingestion.api import choices, entries, findings, loads, sources

router = SimpleRouter()
router.register("choices", choices.ChoiceViewSet, "api-choice")
router.register("loads", loads.LoadViewSet, "api-load")
router.register("findings", findings.FindingViewSet, "api-finding")
router.register("sources", sources.SourceViewSet, "api-source")

urlpatterns = [
    *router.urls,
    path("indices/<str:index_id>/rebalances/", entries.ExtraordinaryRebalanceView.as_view(), name="api-rebalances"),
    path("actions/", entries.ActionsView.as_view(), name="api-actions"),
    path("actions/amend/", entries.AmendActionView.as_view(), name="api-amend-action"),
    path("actions/cancel/", entries.CancelActionView.as_view(), name="api-cancel-action"),
    path("closures/", entries.ClosuresView.as_view(), name="api-closures"),
]
