from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import FormParser, MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from administration.ingestion import intake, uploads
from administration.ingestion.previews import impact_of
from administration.ledger.api import JobSerializer
from administration.ledger.models import Job
from administration.ledger.requests import act_of
from administration.marketdata.admission import Delivery
from administration.marketdata.downloads import blob_response
from administration.marketdata.filters import LoadFilter, visible_loads
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.loading import Loaded
from administration.marketdata.models import Load
from administration.marketdata.readers.options import DATE_ORDERS, DECIMAL_MARKS
from administration.web.access import Power, Rule, reach_of, require
from administration.web.api import DayField, Reasoned, WhateverIsAccepted, valid
from administration.web.api_json import JSONParser


class LoadSerializer(serializers.ModelSerializer):
    class Meta:
        model = Load
        exclude = ["names", "names_key"]


class ReadingSerializer(serializers.Serializer):
    kind = serializers.ChoiceField(list(KINDS), required=False, help_text="By default, what the file is named after.")
    index = serializers.CharField(required=False, help_text="Whose weights or universe they are.")
    instrument = serializers.CharField(required=False)
    column = serializers.CharField(required=False)
    date_order = serializers.ChoiceField(DATE_ORDERS, required=False)
    decimal = serializers.ChoiceField(DECIMAL_MARKS, required=False)
    encoding = serializers.CharField(required=False)
    sheet = serializers.CharField(required=False)
    base = serializers.CharField(required=False)
    percent = serializers.BooleanField(default=False)
    reason = serializers.CharField(default="", allow_blank=True)


class UploadSerializer(ReadingSerializer):
    file = serializers.FileField()
    source = serializers.CharField(required=False)  # type: ignore[assignment]
    date = DayField(required=False)
    calculate = serializers.BooleanField(default=True, help_text="Queue the draft indices that read it.")
    again = serializers.BooleanField(default=False, help_text="Record it even if it was loaded before.")


class UploadedSerializer(serializers.Serializer):
    loads = LoadSerializer(many=True)
    jobs = JobSerializer(many=True)


def uploaded(results: list[Loaded], jobs: list[Job]) -> Response:
    body = UploadedSerializer({"loads": [result.load for result in results], "jobs": jobs}).data
    return Response(body, status=201 if any(result.is_new for result in results) else 200)


class FilePreviewSerializer(serializers.Serializer):
    kind = serializers.CharField(source="load.kind")
    rows = serializers.IntegerField(source="load.rows")
    notes = serializers.ListField(source="load.notes", child=serializers.CharField())
    loaded_before = serializers.IntegerField(source="loaded_before.position", allow_null=True)
    new = serializers.IntegerField(source="comparison.new")
    same = serializers.IntegerField(source="comparison.same")
    different = serializers.IntegerField(source="comparison.different")
    outranked = serializers.IntegerField(source="comparison.outranked")
    removed = serializers.IntegerField(source="comparison.removed")
    examples = serializers.ListField(source="comparison.examples", child=serializers.DictField())


class LevelPreviewSerializer(serializers.Serializer):
    index = serializers.CharField(source="index.id")
    new = serializers.IntegerField()
    changed = serializers.IntegerField()
    first_changed = serializers.DateField(allow_null=True)
    largest_change = serializers.FloatField(allow_null=True)
    remark = serializers.CharField()


class FoundSerializer(serializers.Serializer):
    date = serializers.DateField(source="day")
    instrument = serializers.CharField()
    check = serializers.CharField()
    message = serializers.CharField()


class PreviewSerializer(serializers.Serializer):
    files = FilePreviewSerializer(many=True)
    levels = LevelPreviewSerializer(many=True)
    findings = FoundSerializer(many=True)


def _delivery_in(request: Request, data: dict[str, Any]) -> Delivery:
    return uploads.delivery_from(request, uploads.content_of(data["file"]), data["file"].name, data)


class LoadViewSet(viewsets.ReadOnlyModelViewSet):
    """Loads, newest first."""

    queryset = Load.objects.defer("names")
    serializer_class = LoadSerializer
    filterset_class = LoadFilter
    parser_classes = [MultiPartParser]
    ordering = "-position"
    rule = Rule(Power.INSPECT, Power.OPERATE)

    def get_queryset(self) -> QuerySet[Load]:
        return visible_loads(self.request)

    @extend_schema(request=UploadSerializer, responses={200: UploadedSerializer, 201: UploadedSerializer})
    def create(self, request: Request) -> Response:
        """Load a file. One bad row, and nothing is stored. The status is 200 if it was loaded before."""
        data = valid(UploadSerializer, request.data)
        return uploaded(*intake.load(_delivery_in(request, data), act_of(request, data["reason"]), data["calculate"]))

    @extend_schema(request=UploadSerializer, responses=PreviewSerializer)
    @action(detail=False, methods=["post"])
    def preview(self, request: Request) -> Response:
        """How a file would be read, and what it would change. Nothing is stored."""
        data = valid(UploadSerializer, request.data)
        impact = impact_of(_delivery_in(request, data), data["reason"], reach_of(request, Power.OPERATE))
        return Response(PreviewSerializer(impact).data)

    @extend_schema(responses={(200, "application/octet-stream"): bytes})
    @action(detail=True, content_negotiation_class=WhateverIsAccepted)
    def file(self, request: Request, pk: str) -> FileResponse:
        """The file as it was received."""
        return blob_response(self.get_object().file, self.get_object().file_name)

    @extend_schema(request=Reasoned, responses=LoadSerializer)
    @action(detail=True, methods=["post"], parser_classes=[JSONParser, FormParser, MultiPartParser])
    def withdraw(self, request: Request, pk: str) -> Response:
        require(request, Power.OPERATE, self.get_object().family)
        intake.withdraw(self.get_object().position, act_of(request, valid(Reasoned, request.data)["reason"]))
        return Response(LoadSerializer(self.get_object()).data)
