from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import generics, mixins, serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from administration.indices.filters import LevelFilter, RunFilter
from administration.indices.models import Index, LevelVersion, Run
from administration.indices.queries.as_known import as_known_at
from administration.indices.queries.explaining import explain
from administration.indices.queries.levels import levels_of, versions_of
from administration.indices.visibility import (
    index_for,
    may,
    visible_runs,
)
from administration.ledger.errors import NotFoundError
from administration.ledger.log import position_at
from administration.web.access import Power, Rule


class LevelSerializer(serializers.ModelSerializer):
    level = serializers.CharField(allow_blank=True, help_text="At published precision. Empty if it was withdrawn.")
    carried = serializers.CharField(allow_blank=True, help_text="The values carried from an earlier day, if any.")
    back_tested = serializers.SerializerMethodField()
    imported = serializers.SerializerMethodField()
    under_review = serializers.SerializerMethodField()

    class Meta:
        model = LevelVersion
        fields = ["date", "level", "version", "back_tested", "imported", "under_review", "carried", "run"]

    def get_back_tested(self, level: LevelVersion) -> bool:
        return self.context["index"].is_back_tested(level.date)

    def get_imported(self, level: LevelVersion) -> bool:
        return self.context["index"].is_imported(level.date)

    def get_under_review(self, level: LevelVersion) -> bool:
        return self.context["index"].is_under_review(level.date)


class ContributionSerializer(serializers.Serializer):
    """Fractions of the previous level. Together they sum to the day's return."""

    instrument = serializers.CharField()
    price = serializers.FloatField()
    fx = serializers.FloatField()
    dividend = serializers.FloatField()
    tax = serializers.FloatField()
    exposure = serializers.FloatField(help_text="From holding more or less than 100% of the component.")
    financing = serializers.FloatField(help_text="Interest that was earned or paid.")
    fee = serializers.FloatField(help_text="Fees, decrements and transaction costs.")


class VersionSerializer(LevelSerializer):
    published_at = serializers.DateTimeField(source="run.recorded_at")
    actor = serializers.CharField(source="run.actor")
    reason = serializers.CharField(source="run.reason")
    cause = serializers.IntegerField(source="run.cause", allow_null=True)
    terms = serializers.DictField(
        source="explanation.terms", child=serializers.DictField(child=serializers.FloatField())
    )
    contributions = ContributionSerializer(source="explanation.contributions", many=True)
    loads = serializers.ListField(source="explanation.load_positions", child=serializers.IntegerField())

    class Meta(LevelSerializer.Meta):
        fields = [
            *LevelSerializer.Meta.fields,
            "unrounded",
            "published_at",
            "actor",
            "reason",
            "cause",
            "terms",
            "contributions",
            "loads",
        ]

    def to_representation(self, instance: Any) -> dict[str, Any]:
        instance.explanation = explain(instance, self.context["inspects"])
        return super().to_representation(instance) | ({} if self.context["inspects"] else {"actor": "", "loads": []})


class DaySerializer(serializers.Serializer):
    date = serializers.DateField()
    level = serializers.CharField(allow_blank=True)
    version = serializers.IntegerField()
    versions = VersionSerializer(many=True)


class RunSerializer(serializers.ModelSerializer):
    closing_state = serializers.CharField()

    class Meta:
        model = Run
        exclude = ["states"]


class IndexRoute(generics.GenericAPIView):
    """A route below one index."""

    rule = Rule(Power.VIEW, Power.OPERATE)

    @cached_property
    def index(self) -> Index:
        index = index_for(self.request, self.kwargs["index_id"])
        is_earlier = self.request.query_params.get("known_at") and index.definitions.filter(position__lte=self.known_at)
        return as_known_at(index, self.known_at) if is_earlier else index

    @cached_property
    def known_at(self) -> int:
        return position_at(self.request.query_params.get("known_at"))


def day_in_path(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise NotFoundError(f"{text!r} is not a date such as 2024-01-31") from None


class LevelViewSet(mixins.ListModelMixin, viewsets.ViewSetMixin, IndexRoute):
    """Each day's latest version, oldest day first."""

    queryset = LevelVersion.objects.none()
    serializer_class = LevelSerializer
    filterset_class = LevelFilter
    ordering = "date"
    lookup_field = "date"

    def get_queryset(self) -> QuerySet[LevelVersion]:
        return self.queryset if getattr(self, "swagger_fake_view", False) else levels_of(self.index.id, self.known_at)

    def get_serializer_context(self) -> dict[str, Any]:
        return (
            {}
            if getattr(self, "swagger_fake_view", False)
            else {"index": self.index, "inspects": may(self.request, Power.INSPECT, self.index)}
        )

    @extend_schema(responses=DaySerializer, parameters=[OpenApiParameter("known_at", str)])
    def retrieve(self, request: Request, index_id: str, date: str) -> Response:
        """One day: every version of its level, each with its terms and the loads that it used."""
        day = day_in_path(date)
        versions = list(versions_of(self.index.id, self.known_at).filter(date=day).order_by("version"))
        if not versions:
            raise NotFoundError(f"{index_id} has no level on {day}")
        latest = {"date": day, "level": versions[-1].level, "version": versions[-1].version, "versions": versions}
        return Response(DaySerializer(latest, context=self.get_serializer_context()).data)


class HistoryEntrySerializer(serializers.ModelSerializer):
    level = serializers.CharField(allow_blank=True)
    reason = serializers.CharField(source="run.reason", allow_blank=True)
    published_at = serializers.DateTimeField(source="run.recorded_at")

    class Meta:
        model = LevelVersion
        fields = ["date", "version", "level", "run", "reason", "published_at"]


class VersionsView(generics.ListAPIView, IndexRoute):
    """Every version of every level, oldest day first."""

    queryset, serializer_class, filterset_class = LevelVersion.objects.none(), HistoryEntrySerializer, LevelFilter
    ordering = ("date", "version")

    def get_queryset(self) -> QuerySet[LevelVersion]:
        if getattr(self, "swagger_fake_view", False):
            return self.queryset
        return versions_of(self.index.id, self.known_at).select_related("run").defer("run__inputs", "run__states")


class RunViewSet(viewsets.ReadOnlyModelViewSet):
    """Runs, newest first."""

    queryset = Run.objects.all()
    serializer_class = RunSerializer
    filterset_class = RunFilter
    ordering = "-position"
    rule = Rule(Power.INSPECT, Power.INSPECT)

    def get_queryset(self) -> QuerySet[Run]:
        return visible_runs(self.request)
