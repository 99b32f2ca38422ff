from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from administration.indices.definitions import defining
from administration.indices.definitions.previews import try_definition
from administration.indices.filters import IndexFilter
from administration.indices.jobs import queue_calculations
from administration.indices.models import Index
from administration.indices.visibility import (
    index_as_asked,
    require_own_definition,
    visible_indices,
)
from administration.ledger.api import JobSerializer
from administration.ledger.requests import act_of
from administration.web.access import Power, Rule
from administration.web.api import DayField, KnownAtQuery, valid
from calculation.definition.built_in import built_in_ids, built_in_text


class IndexSerializer(serializers.ModelSerializer):
    definition_version = serializers.IntegerField(source="current_definition.version")
    definition = serializers.CharField(source="current_definition.source")
    last_level = serializers.CharField(allow_blank=True, help_text="Empty before the first calculation.")

    class Meta:
        model = Index
        exclude = ["current_definition", "reads", "unapplied_from", "settled_at", "ordered_at"]


class DefineSerializer(serializers.Serializer):
    definition = serializers.CharField(required=False, trim_whitespace=False, help_text="TOML text.")
    built_in = serializers.ChoiceField(built_in_ids(), required=False)
    reason = serializers.CharField(default="", allow_blank=True)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if ("definition" in attrs) == ("built_in" in attrs):
            raise serializers.ValidationError("Give either definition or built_in.")
        return attrs


class CalculateSerializer(serializers.Serializer):
    through = DayField(required=False)


class IndexViewSet(viewsets.ReadOnlyModelViewSet):
    queryset = Index.objects.none()
    serializer_class = IndexSerializer
    filterset_class = IndexFilter
    ordering = "id"
    rule = Rule(Power.VIEW, Power.OPERATE)

    def get_queryset(self) -> QuerySet[Index]:
        return (
            visible_indices(self.request, self.rule.power_for(self.request.method))
            .select_related("current_definition")
            .defer("reads")
        )

    @extend_schema(parameters=[KnownAtQuery])
    def retrieve(self, request: Request, *_: Any, **which: Any) -> Response:
        return Response(IndexSerializer(index_as_asked(request, which["pk"])).data)

    @extend_schema(request=DefineSerializer, responses={200: IndexSerializer, 201: IndexSerializer})
    def create(self, request: Request) -> Response:
        """Register a draft, or give one a new definition. The status is 200 if nothing changed."""
        data = valid(DefineSerializer, request.data)
        index, changed = defining.define(_source_in(request, data), act_of(request, data["reason"]))
        return Response(IndexSerializer(index).data, status=201 if changed else 200)

    @extend_schema(request=CalculateSerializer, responses={202: JobSerializer(many=True)}, filters=False)
    @action(detail=True, methods=["post"], pagination_class=None)
    def calculate(self, request: Request, pk: str) -> Response:
        """Queue the index's calculation, with those of the drafts above and below it."""
        through = valid(CalculateSerializer, request.data).get("through")
        jobs = queue_calculations([self.get_object().id], act_of(request).actor, through)
        return Response(JobSerializer(jobs, many=True).data, status=202)


class TrialLevelSerializer(serializers.Serializer):
    date = serializers.DateField()
    level = serializers.CharField()


class TrialSerializer(serializers.Serializer):
    total_return = serializers.FloatField()
    annual_return = serializers.FloatField(allow_null=True)
    volatility = serializers.FloatField(allow_null=True)
    maximum_drawdown = serializers.FloatField()
    annual_turnover = serializers.FloatField(allow_null=True)
    levels = TrialLevelSerializer(many=True)


class BacktestView(generics.GenericAPIView):
    rule = Rule(Power.OPERATE, Power.OPERATE)

    @extend_schema(request=DefineSerializer, responses=TrialSerializer)
    def post(self, request: Request) -> Response:
        """Back-test a definition on the loaded data. Nothing is recorded."""
        trial = try_definition(_source_in(request, valid(DefineSerializer, request.data)))
        levels = [{"date": day, "level": level} for day, level in trial.levels]
        return Response(TrialSerializer(trial.statistics._asdict() | {"levels": levels}).data)


def _source_in(request: Request, data: dict[str, Any]) -> str:
    source = data.get("definition") or str(built_in_text(data["built_in"]))
    require_own_definition(request, source)
    return source
