from django.db.models import QuerySet
from rest_framework import serializers, viewsets
from rest_framework.routers import SimpleRouter

from administration.publication.models import Notice
from administration.publication.notices import NoticeFilter, visible_notices
from administration.web.access import Power, Rule


class NoticeSerializer(serializers.ModelSerializer):
    class Meta:
        model = Notice
        fields = ["position", "kind", "indices", "title", "text", "published_at"]


class NoticeViewSet(viewsets.ReadOnlyModelViewSet):
    """Notices, newest first."""

    queryset = Notice.objects.none()
    serializer_class = NoticeSerializer
    filterset_class = NoticeFilter
    ordering = "-position"
    rule = Rule(Power.VIEW, Power.VIEW)

    def get_queryset(self) -> QuerySet[Notice]:
        return self.queryset if getattr(self, "swagger_fake_view", False) else visible_notices(self.request)


router = SimpleRouter()
router.register("notices", NoticeViewSet, "api-notice")
urlpatterns = router.urls
