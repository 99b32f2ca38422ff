from django.http import FileResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from administration.indices import intake
from administration.indices.uploads import read_upload
from administration.ledger.api import JobSerializer
from administration.ledger.requests import act_of
from administration.marketdata.downloads import file_as_received
from administration.marketdata.filters import LoadFilter
from administration.marketdata.models import Load
from administration.marketdata.readers.kinds import KINDS
from administration.web.api import valid


class LoadSerializer(serializers.ModelSerializer):
    class Meta:
        model = Load
        exclude = ["names"]


class UploadSerializer(serializers.Serializer):
    file = serializers.FileField()
    kind = serializers.ChoiceField(list(KINDS), required=False, help_text="By default, what the file is named after.")
    index = serializers.CharField(required=False, help_text="Whose weights or universe they are.")
    reason = serializers.CharField(default="", allow_blank=True)
    calculate = serializers.BooleanField(default=True, help_text="Queue the draft indices that read it.")
    again = serializers.BooleanField(default=False, help_text="Record it even if it was loaded before.")


class UploadedSerializer(serializers.Serializer):
    load = LoadSerializer()
    jobs = JobSerializer(many=True)


class LoadViewSet(viewsets.ReadOnlyModelViewSet):
    """Loads, newest first."""

    queryset = Load.objects.defer("names")
    serializer_class = LoadSerializer
    filterset_class = LoadFilter
    parser_classes = [MultiPartParser]
    ordering = "-position"

    @extend_schema(request=UploadSerializer, responses={200: UploadedSerializer, 201: UploadedSerializer})
    def create(self, request: Request) -> Response:
        """Load a file. One bad row, and nothing is stored. The status is 200 if it was loaded before."""
        data = valid(UploadSerializer, request.data)
        reading = read_upload(data["file"], data.get("kind"))
        (result,), queued = intake.load(
            [reading], act_of(request, data["reason"]), data["again"], data["calculate"], data.get("index")
        )
        uploaded = UploadedSerializer({"load": result.load, "jobs": queued})
        return Response(uploaded.data, status=201 if result.is_new else 200)

    @extend_schema(responses={(200, "application/octet-stream"): bytes})
    @action(detail=True)
    def file(self, request: Request, pk: str) -> FileResponse:
        """The file as it was received."""
        return file_as_received(self.get_object())
