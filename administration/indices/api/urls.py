from django.urls import path
from rest_framework.routers import SimpleRouter

from administration.indices.api import baskets, indices, levels

router = SimpleRouter()
router.register("indices", indices.IndexViewSet, "api-index")
router.register(r"indices/(?P<index_id>[^/]+)/levels", levels.LevelViewSet, "api-level")
router.register("runs", levels.RunViewSet, "api-run")

urlpatterns = [
    *router.urls,
    path("indices/<str:index_id>/versions/", levels.VersionsView.as_view(), name="api-versions"),
    path("indices/<str:index_id>/composition/", baskets.CompositionView.as_view(), name="api-composition"),
    path("indices/<str:index_id>/adjustments/", baskets.AdjustmentsView.as_view(), name="api-adjustments"),
    path("indices/<str:index_id>/selection/", baskets.SelectionView.as_view(), name="api-selection"),
    path("indices/<str:index_id>/schedule/", baskets.ScheduleView.as_view(), name="api-schedule"),
    path("backtests/", indices.BacktestView.as_view(), name="api-backtests"),
]
