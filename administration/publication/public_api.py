"""The routes that answer without credentials."""

from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.urls import path
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from administration.indices.api.levels import LevelSerializer
from administration.indices.filters import LevelFilter
from administration.indices.models import Index, LevelVersion
from administration.indices.queries.levels import levels_of
from administration.ledger.log import position_at
from administration.publication import public
from administration.publication.api import NoticeSerializer
from administration.publication.models import Notice
from administration.web.access import Power, Rule
from administration.web.api import SectionSerializer, WhateverIsAccepted


class _Public(generics.GenericAPIView):
    rule, authentication_classes = Rule(Power.NONE, Power.NONE), ()


class PublicIndexSerializer(serializers.ModelSerializer):
    description = serializers.CharField(source="definition.description", allow_blank=True)
    last_level = serializers.CharField(allow_blank=True)
    under_review_from = serializers.SerializerMethodField(help_text="Set once notice of a review has been given.")

    class Meta:
        model = Index
        fields = [
            "id",
            "name",
            "description",
            "identifiers",
            "currency",
            "stage",
            "live_date",
            "last_date",
            "last_level",
            "under_review_from",
        ]

    def get_under_review_from(self, index: Index) -> date | None:
        return public.under_review_from(index)


class PublicIndicesView(_Public, generics.ListAPIView):
    serializer_class, ordering = PublicIndexSerializer, "id"

    def get_queryset(self) -> QuerySet[Index]:
        return public.public_indices()


class WholePublicIndexSerializer(PublicIndexSerializer):
    performance = SectionSerializer(many=True)
    statement = SectionSerializer(many=True)

    class Meta(PublicIndexSerializer.Meta):
        fields = [*PublicIndexSerializer.Meta.fields, "performance", "statement"]


class PublicIndexView(_Public):
    @extend_schema(responses=WholePublicIndexSerializer)
    def get(self, request: Request, index_id: str) -> Response:
        index: Any = public.public_index(index_id)
        index.performance = [each.plain() for each in public.performance_of(index, public.points_of(index))]
        index.statement = [each.plain() for each in public.statement_for(index)]
        return Response(WholePublicIndexSerializer(index).data)


class PublicLevelSerializer(LevelSerializer):
    class Meta(LevelSerializer.Meta):
        fields = ["date", "level", "version", "back_tested", "imported", "under_review"]

    def get_under_review(self, level: LevelVersion) -> bool:
        return level.date >= (self.context["under_review_from"] or date.max)


class PublicLevelsView(_Public, generics.ListAPIView):
    """Each day's latest version, oldest day first."""

    queryset, serializer_class, filterset_class = LevelVersion.objects.none(), PublicLevelSerializer, LevelFilter
    ordering, index = "date", None

    def get_queryset(self) -> QuerySet[LevelVersion]:
        if getattr(self, "swagger_fake_view", False):
            return self.queryset
        self.index = public.public_index(self.kwargs["index_id"])
        return levels_of(self.index.id, position_at(self.request.query_params.get("known_at")))

    def get_serializer_context(self) -> dict[str, Any]:
        first = self.index and public.under_review_from(self.index, position_at(self.request.GET.get("known_at")))
        return {"index": self.index, "under_review_from": first}


class FactsheetView(_Public):
    content_negotiation_class = WhateverIsAccepted

    @extend_schema(responses={(200, "application/pdf"): bytes})
    def get(self, request: Request, index_id: str) -> HttpResponse:
        return public.factsheet_of(public.public_index(index_id))


class PublicNoticesView(_Public, generics.ListAPIView):
    """Newest first."""

    queryset, serializer_class, ordering = Notice.objects.none(), NoticeSerializer, "-position"

    def get_queryset(self) -> QuerySet[Notice]:
        return public.public_notices(self.request.query_params.get("index"))

    def paginate_queryset(self, queryset: Any) -> Any:
        return public.for_the_public(super().paginate_queryset(queryset) or [])

    @extend_schema(parameters=[OpenApiParameter("index", str)])
    def get(self, request: Request, *_: Any, **__: Any) -> Response:
        return self.list(request)


urlpatterns = [
    path("public/indices/", PublicIndicesView.as_view(), name="api-public-indices"),
    path("public/indices/<str:index_id>/", PublicIndexView.as_view(), name="api-public-index"),
    path("public/indices/<str:index_id>/levels/", PublicLevelsView.as_view(), name="api-public-levels"),
    path("public/indices/<str:index_id>/factsheet/", FactsheetView.as_view(), name="api-public-factsheet"),
    path("public/notices/", PublicNoticesView.as_view(), name="api-public-notices"),
]
