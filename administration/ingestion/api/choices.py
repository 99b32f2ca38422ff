from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from administration.indices.runs.four_eyes import effect_on, indices_concerned
from administration.indices.visibility import may
from administration.ingestion import intake
from administration.ingestion.pages.choices import ChoiceFilter, require_power_over, visible_choices
from administration.ledger.log import head_position
from administration.ledger.requests import act_of
from administration.marketdata.models import Choice
from administration.web.access import Power, Rule
from administration.web.api import Reasoned, valid


class EffectSerializer(serializers.Serializer):
    index = serializers.CharField(source="index.id")
    day = serializers.DateField(allow_null=True)
    level = serializers.CharField(allow_null=True)
    without = serializers.CharField(allow_null=True)
    basis_points = serializers.FloatField(allow_null=True)
    remark = serializers.CharField(allow_blank=True)


class ChoiceSerializer(serializers.ModelSerializer):
    status = serializers.CharField(help_text=", ".join(Choice.Status.values))
    approver = serializers.CharField(allow_blank=True)
    reason = serializers.CharField(allow_blank=True)

    class Meta:
        model = Choice
        exclude = ["events"]


class ChoiceWithEffectsSerializer(ChoiceSerializer):
    effects = serializers.SerializerMethodField(help_text="On each live index, while it is open.")

    @extend_schema_field(EffectSerializer(many=True))
    def get_effects(self, choice: Choice) -> Any:
        concerned = indices_concerned(choice) if choice.status == Choice.Status.OPEN else []
        visible = (each for each in concerned if may(self.context["request"], Power.INSPECT, each))
        return EffectSerializer([effect_on(each, choice, head_position()) for each in visible], many=True).data


class ChoiceViewSet(viewsets.ReadOnlyModelViewSet):
    """What people chose, as opposed to what markets printed. A second person approves each."""

    queryset = Choice.objects.all()
    filterset_class = ChoiceFilter
    ordering = "-position"
    lookup_value_regex = "[0-9]{1,18}"
    rule = Rule(Power.INSPECT, Power.OPERATE)

    def get_queryset(self) -> QuerySet[Choice]:
        return visible_choices(self.request)

    def get_serializer_class(self) -> type[ChoiceSerializer]:
        return ChoiceWithEffectsSerializer if self.action == "retrieve" else ChoiceSerializer

    @extend_schema(request=Reasoned, responses=ChoiceSerializer)
    @action(detail=True, methods=["post"])
    def approve(self, request: Request, pk: str) -> Response:
        require_power_over(request, choice := self.get_object())
        intake.approve(choice.position, act_of(request, valid(Reasoned, request.data)["reason"]))
        return Response(ChoiceSerializer(self.get_object()).data)
