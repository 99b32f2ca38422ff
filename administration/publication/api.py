from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.routers import SimpleRouter

from administration.publication.feeds import ENTRIES, atom_response
from administration.publication.filters import IssueFilter, NoticeFilter
from administration.publication.issuing import issued_file
from administration.publication.models import FileIssue, Notice
from administration.publication.visibility import as_seen_by, visible_issues, visible_notices
from administration.web.access import Power, Rule
from administration.web.api import WhateverIsAccepted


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

    def paginate_queryset(self, queryset: Any) -> Any:
        return as_seen_by(self.request, super().paginate_queryset(queryset) or [])

    def get_object(self) -> Notice:
        return as_seen_by(self.request, [super().get_object()])[0]

    @extend_schema(responses={(200, "application/atom+xml"): str}, filters=True)
    @action(detail=False, pagination_class=None, content_negotiation_class=WhateverIsAccepted)
    def feed(self, request: Request) -> HttpResponse:
        """The latest hundred, as an Atom feed."""
        latest = self.filter_queryset(self.get_queryset()).order_by("-position")[:ENTRIES]
        return atom_response(request, as_seen_by(request, latest), "notice")


class IssueSerializer(serializers.ModelSerializer):
    date = serializers.DateField(source="day")
    hashes = serializers.DictField(child=serializers.CharField(), help_text="The SHA-256 of each file, by its name.")
    remark = serializers.CharField(allow_blank=True)

    class Meta:
        model = FileIssue
        fields = ["position", "index", "date", "version", "hashes", "remark", "issued_at"]


class IssueViewSet(viewsets.ReadOnlyModelViewSet):
    """Each issue of an index's daily files, newest first."""

    queryset, serializer_class, filterset_class = FileIssue.objects.none(), IssueSerializer, IssueFilter
    ordering, rule = "-position", Rule(Power.VIEW, Power.VIEW)

    def get_queryset(self) -> QuerySet[FileIssue]:
        return visible_issues(self.request)

    @extend_schema(responses={(200, "*/*"): bytes}, operation_id="files_download")
    @action(detail=True, url_path="(?P<name>[^/]+)", content_negotiation_class=WhateverIsAccepted)
    def file(self, request: Request, pk: str, name: str) -> HttpResponse:
        return issued_file(self.get_object(), name)


router = SimpleRouter()
router.register("notices", NoticeViewSet, "api-notice")
router.register("files", IssueViewSet, "api-issue")
urlpatterns = router.urls
