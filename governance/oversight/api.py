from django.db.models import QuerySet
from django.http import HttpResponse
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from administration.accounts.api import UnconfirmedChangeSerializer
from administration.indices.visibility import index_for
from administration.ledger.api import EventSerializer
from administration.ledger.filters import EventFilter
from administration.ledger.models import Event
from administration.web.access import Power, Rule, reach_of
from administration.web.api import RowsMixin, SectionSerializer, WhateverIsAccepted
from administration.web.documents import pdf_response
from governance.oversight.duties import duties_of
from governance.oversight.models import Record
from governance.oversight.pages import comparison_of
from governance.oversight.records import RecordFilter, visible_records
from governance.oversight.registers import register
from governance.oversight.segregation import changes_to_confirm, role_conflicts, shared_addresses
from governance.oversight.statement import statement_of

_FOLLOWING = Rule(Power.FOLLOW_CASES, Power.FOLLOW_CASES)


class RecordSerializer(serializers.ModelSerializer):
    class Meta:
        model = Record
        fields = ["position", "kind", "family", "index", "title", "text", "content", "due", "author", "recorded_at"]


class RecordsView(generics.ListAPIView):
    """Minutes, reviews, mandates and statements, newest first."""

    queryset, serializer_class, filterset_class = Record.objects.none(), RecordSerializer, RecordFilter
    ordering, rule = "-position", _FOLLOWING

    def get_queryset(self) -> QuerySet[Record]:
        return visible_records(self.request)


class RegisterView(generics.ListAPIView):
    """The events under one letter of Article 8."""

    queryset, serializer_class, filterset_class = Event.objects.none(), EventSerializer, EventFilter
    ordering, rule = "position", Rule(Power.INSPECT, Power.INSPECT)

    def get_queryset(self) -> QuerySet[Event]:
        return register(self.request, self.kwargs.get("letter", "a"))


class DutySerializer(serializers.Serializer):
    due = serializers.DateField()
    what = serializers.CharField()
    page = serializers.CharField()
    is_overdue = serializers.BooleanField()


class DutiesView(RowsMixin):
    serializer_class, rule = DutySerializer, _FOLLOWING

    @extend_schema(responses=DutySerializer(many=True))
    def get(self, request: Request) -> Response:
        return self.page(duties_of(request))


class RoleConflictSerializer(serializers.Serializer):
    account = serializers.CharField()
    roles = serializers.ListField(child=serializers.CharField())
    family = serializers.CharField(allow_blank=True, help_text="Where the roles overlap. Empty for all.")
    risk = serializers.CharField()


class SharedAddressSerializer(serializers.Serializer):
    email = serializers.CharField()
    accounts = serializers.ListField(child=serializers.CharField())


class SegregationSerializer(serializers.Serializer):
    role_conflicts = RoleConflictSerializer(many=True)
    unconfirmed_changes = UnconfirmedChangeSerializer(many=True)
    shared_addresses = SharedAddressSerializer(many=True)


class SegregationView(generics.GenericAPIView):
    rule = Rule(Power.OVERSEE, Power.OVERSEE)

    @extend_schema(responses=SegregationSerializer)
    def get(self, request: Request) -> Response:
        """Who holds conflicting roles, which accounts wait for confirmation, and which share an email address."""
        found = {
            "role_conflicts": role_conflicts(reach_of(request, Power.OVERSEE)),
            "unconfirmed_changes": changes_to_confirm(),
            "shared_addresses": shared_addresses(),
        }
        return Response(SegregationSerializer(found).data)


class StatementView(generics.GenericAPIView):
    content_negotiation_class = WhateverIsAccepted
    rule = Rule(Power.VIEW, Power.VIEW)

    @extend_schema(responses={(200, "application/pdf"): bytes})
    def get(self, request: Request, index_id: str) -> HttpResponse:
        index = index_for(request, index_id)
        return pdf_response(f"Benchmark statement: {index.name}", statement_of(index))


class TakeoverView(RowsMixin):
    serializer_class, rule = SectionSerializer, _FOLLOWING

    @extend_schema(responses=SectionSerializer(many=True))
    def get(self, request: Request, index_id: str) -> Response:
        """The imported history against our replay, if there is one."""
        return self.page([section.plain() for section in comparison_of(index_for(request, index_id))])


urlpatterns = [
    path("records/", RecordsView.as_view(), name="api-records"),
    path("registers/<slug:letter>/", RegisterView.as_view(), name="api-register"),
    path("segregation/", SegregationView.as_view(), name="api-segregation"),
    path("duties/", DutiesView.as_view(), name="api-duties"),
    path("indices/<str:index_id>/statement/", StatementView.as_view(), name="api-statement"),
    path("indices/<str:index_id>/takeover/", TakeoverView.as_view(), name="api-takeover"),
]
