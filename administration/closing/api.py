from typing import Any

from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from administration.closing.gate.candidate import Outcome
from administration.closing.models import Close
from administration.closing.scheduling import try_again
from administration.closing.signing import sign_off
from administration.closing.today import STATUSES, StandingFilter, detail_of, next_close, standings
from administration.indices.models import Index
from administration.indices.visibility import index_for
from administration.ledger.api import EventSerializer
from administration.ledger.requests import act_of
from administration.web.access import Power, Rule
from administration.web.api import valid


class GateCheckSerializer(serializers.Serializer):
    check = serializers.CharField()
    outcome = serializers.CharField(help_text=", ".join(Outcome))
    detail = serializers.CharField()


class NextCloseSerializer(serializers.ModelSerializer):
    level = serializers.CharField(allow_blank=True, help_text="The one that waits for its sign-off.")
    state = serializers.CharField(allow_blank=True, help_text="What a sign-off must name.")
    checks = GateCheckSerializer(many=True, help_text="What the gate found at the last attempt.")
    reviewed = serializers.CharField(source="digest_of_doubts", help_text="Names the doubts, for a sign-off.")

    class Meta:
        model = Close
        fields = ["day", "zone", "opens_at", "due_at", "late_at", "cut_off_at", "level", "state", "checks", "reviewed"]


class StandingSerializer(serializers.Serializer):
    index = serializers.CharField(source="id")
    status = serializers.CharField(help_text=", ".join(STATUSES))
    detail = serializers.SerializerMethodField()
    last_date = serializers.DateField()
    last_level = serializers.CharField(allow_blank=True)
    next_close = serializers.SerializerMethodField()

    def get_detail(self, index: Index) -> str:
        return detail_of(index)

    @extend_schema_field(NextCloseSerializer(allow_null=True))
    def get_next_close(self, index: Index) -> Any:
        return NextCloseSerializer(close).data if (close := next_close(index)) else None


class ClosesView(generics.ListAPIView):
    """Where each live index stands in its day."""

    queryset, serializer_class, filterset_class = Index.objects.none(), StandingSerializer, StandingFilter
    ordering, rule = "id", Rule(Power.INSPECT, Power.INSPECT)

    def get_queryset(self) -> QuerySet[Index]:
        return standings(self.request)


class SignOffSerializer(serializers.Serializer):
    state = serializers.CharField()
    reviewed = serializers.CharField(default="", allow_blank=True, help_text="If given, a new doubt refuses it.")
    reason = serializers.CharField(default="", allow_blank=True)


class SignOffView(generics.GenericAPIView):
    rule = Rule(Power.OPERATE, Power.OPERATE)

    @extend_schema(request=SignOffSerializer, responses={201: EventSerializer})
    def post(self, request: Request, index_id: str) -> Response:
        """Sign off the close that waits. It is published a moment later."""
        index, data = index_for(request, index_id), valid(SignOffSerializer, request.data)
        return Response(
            EventSerializer(sign_off(index.id, data["state"], act_of(request, data["reason"]), data["reviewed"])).data,
            201,
        )


class RetryCloseView(generics.GenericAPIView):
    rule = Rule(Power.OPERATE, Power.OPERATE)

    @extend_schema(request=None, responses={202: None})
    def post(self, request: Request, index_id: str) -> Response:
        """Try its close again, if it is due."""
        try_again(index_for(request, index_id).id)
        return Response(status=202)


urlpatterns = [
    path("closes/", ClosesView.as_view(), name="api-closes"),
    path("indices/<str:index_id>/close/sign-off/", SignOffView.as_view(), name="api-sign-off"),
    path("indices/<str:index_id>/close/retry/", RetryCloseView.as_view(), name="api-retry-close"),
]
