from django.urls import path
from rest_framework.routers import SimpleRouter

from administration.indices.api import baskets, entries, findings, indices, levels, loads, sources

router = SimpleRouter()
router.register("indices", indices.IndexViewSet, "api-index")
router.register(r"indices/(?P<index_id>[^/]+)/levels", levels.LevelViewSet, "api-level")
router.register("runs", levels.RunViewSet, "api-run")
router.register("loads", loads.LoadViewSet, "api-load")
router.register("findings", findings.FindingViewSet, "api-finding")
router.register("sources", sources.SourceViewSet, "api-source")

urlpatterns = [
    *router.urls,
    path("indices/<str:index_id>/versions/", levels.VersionsView.as_view(), name="api-versions"),
    path("indices/<str:index_id>/composition/", baskets.CompositionView.as_view(), name="api-composition"),
    path("indices/<str:index_id>/adjustments/", baskets.AdjustmentsView.as_view(), name="api-adjustments"),
    path("indices/<str:index_id>/selection/", baskets.SelectionView.as_view(), name="api-selection"),
    path("indices/<str:index_id>/schedule/", baskets.ScheduleView.as_view(), name="api-schedule"),
    path("indices/<str:index_id>/rebalances/", entries.ExtraordinaryRebalanceView.as_view(), name="api-rebalances"),
    path("actions/", entries.ActionsView.as_view(), name="api-actions"),
    path("actions/amend/", entries.AmendActionView.as_view(), name="api-amend-action"),
    path("actions/cancel/", entries.CancelActionView.as_view(), name="api-cancel-action"),
    path("closures/", entries.ClosuresView.as_view(), name="api-closures"),
    path("backtests/", indices.BacktestView.as_view(), name="api-backtests"),
]
