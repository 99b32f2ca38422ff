import tempfile
from typing import Any

from django.http import FileResponse
from django.urls import path
from django.views.decorators.http import require_safe
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from administration.indices.visibility import index_for
from administration.web.access import Power, Rule
from administration.web.api import DayField, WhateverIsAccepted, valid
from administration.web.pages import page
from calculation.errors import IndexLedgerError
from governance.evidence.packing import attest, write_pack


class PeriodQuery(serializers.Serializer):
    start = DayField(required=False, allow_null=True)
    through = DayField(required=False, allow_null=True)


def download(request: Any, index_id: str) -> FileResponse:
    index, period = index_for(request, index_id), PeriodQuery(data=request.GET)
    if not period.is_valid():
        raise IndexLedgerError("start and through must be dates such as 2024-01-31")
    write_pack(index.id, file := tempfile.TemporaryFile(), **period.validated_data)  # noqa: SIM115  The response closes it.
    file.seek(0)
    return FileResponse(file, as_attachment=True, filename=f"{index.id}-evidence.zip")


class EvidenceView(generics.GenericAPIView):
    content_negotiation_class = WhateverIsAccepted
    rule = Rule(Power.INSPECT, Power.INSPECT)

    @extend_schema(parameters=[PeriodQuery], responses={(200, "application/zip"): bytes})
    def get(self, request: Request, index_id: str) -> FileResponse:
        return download(request, index_id)


class SinceQuery(serializers.Serializer):
    since = serializers.IntegerField(required=False, min_value=1, help_text="The size of an earlier checkpoint.")


class CheckpointView(generics.GenericAPIView):
    rule = Rule(Power.VIEW, Power.VIEW)

    @extend_schema(parameters=[SinceQuery], responses=OpenApiTypes.OBJECT)
    def get(self, request: Request) -> Response:
        """The present checkpoint, with the proof that it extends an earlier one."""
        return Response(attest(valid(SinceQuery, request.query_params).get("since"))[0].model_dump(mode="json"))


pages = [page("indices/<slug:index_id>/evidence.zip", require_safe(download), "evidence", Power.INSPECT)]
api = [
    path("indices/<str:index_id>/evidence/", EvidenceView.as_view(), name="api-evidence"),
    path("checkpoint/", CheckpointView.as_view(), name="api-checkpoint"),
]
