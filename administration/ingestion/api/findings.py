from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from administration.indices.filters import FindingFilter
from administration.indices.visibility import (
    require_own_finding,
    visible_findings,
)
from administration.ingestion import intake
from administration.ledger.requests import act_of
from administration.marketdata.models import Finding
from administration.web.access import Power, Rule
from administration.web.api import NumberField, Reasoned, valid


class FindingSerializer(serializers.ModelSerializer):
    check = serializers.CharField(source="check_name")

    class Meta:
        model = Finding
        exclude = ["check_name"]


class DecisionSerializer(Reasoned):
    decision = serializers.ChoiceField(
        ["accepted", "disregarded", "replaced"],
        error_messages={"invalid_choice": "Expected accepted, disregarded or replaced."},
    )
    value = NumberField(required=False)


class FindingViewSet(viewsets.ReadOnlyModelViewSet):
    """Findings, latest date first."""

    queryset = Finding.objects.all()
    serializer_class = FindingSerializer
    filterset_class = FindingFilter
    ordering = ("-date", "id")
    rule = Rule(Power.INSPECT, Power.OPERATE)

    def get_queryset(self) -> QuerySet[Finding]:
        return visible_findings(self.request)

    @extend_schema(request=DecisionSerializer, responses=FindingSerializer)
    @action(detail=True, methods=["post"])
    def decide(self, request: Request, pk: str) -> Response:
        require_own_finding(request, self.get_object())
        data = valid(DecisionSerializer, request.data)
        intake.decide(self.get_object().id, data["decision"], act_of(request, data["reason"]), data.get("value"))
        return Response(FindingSerializer(self.get_object()).data)
