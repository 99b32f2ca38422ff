import math
import unicodedata
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.urls import path
from django.utils.dateparse import parse_datetime
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from administration.indices.filters import IndexFilter
from administration.indices.models import Index
from administration.indices.visibility import index_for, visible_indices
from administration.intraday.latest import indications
from administration.intraday.record import levels_on
from administration.intraday.ticks import receive
from administration.ledger.requests import act_of
from administration.web.access import Power, Rule, require
from administration.web.api import DayField, NumberField, RowsMixin, Strict, valid
from calculation.calendars import EARLIEST_DATE

_LARGEST_BATCH = 20_000
_NO_CURRENCY = {"invalid": "Expected three capital letters, as in EUR."}


class MomentField(serializers.DateTimeField):
    def to_internal_value(self, value: Any) -> datetime:
        moment = super().to_internal_value(value)
        if not ((given := parse_datetime(str(value))) and given.tzinfo):
            raise serializers.ValidationError("Give its offset, as in 2024-01-31T14:30:00Z.")
        if moment.date() < EARLIEST_DATE:
            raise serializers.ValidationError(f"It is before {EARLIEST_DATE}.")
        return moment


def _positive(value: float) -> None:
    if not (math.isfinite(value) and 0 < value < 1e15):
        raise serializers.ValidationError("Expected a number above 0 and below 1e15.")


class TradeSerializer(Strict):
    instrument = serializers.CharField(max_length=200)
    time = MomentField()
    price = NumberField(validators=[_positive], help_text="In the instrument's own currency.")
    date = DayField(required=False, help_text="The trading day. By default that of its exchange, or else of UTC.")

    def validate_instrument(self, name: str) -> str:
        return unicodedata.normalize("NFC", name)  # As in files.


class SpotRateSerializer(Strict):
    base = serializers.RegexField("^[A-Z]{3}$", error_messages=_NO_CURRENCY)
    quote = serializers.RegexField("^[A-Z]{3}$", error_messages=_NO_CURRENCY)
    time = MomentField()
    rate = NumberField(validators=[_positive], help_text="One of `base` buys this much of `quote`.")


class TicksSerializer(Strict):
    trades = serializers.ListField(child=TradeSerializer(), default=list, max_length=_LARGEST_BATCH)
    fx = serializers.ListField(child=SpotRateSerializer(), default=list, max_length=_LARGEST_BATCH)


class ReceivedSerializer(serializers.Serializer):
    position = serializers.IntegerField(source="event.position")
    unknown = serializers.ListField(child=serializers.CharField(), help_text="Stored, but no index can read them.")


class TicksView(generics.GenericAPIView):
    rule = Rule(Power.OPERATE, Power.OPERATE)

    @extend_schema(request=TicksSerializer, responses={201: ReceivedSerializer})
    def post(self, request: Request) -> Response:
        """Record a batch of trades and spot rates, in any order. One bad tick, and nothing is stored."""
        require(request, Power.OPERATE)
        data = valid(TicksSerializer, request.data)
        return Response(ReceivedSerializer(receive(data["trades"], data["fx"], act_of(request))).data, status=201)


class IndicationSerializer(serializers.Serializer):
    index = serializers.CharField(source="index_id")
    status = serializers.CharField(help_text="live, stale or closed")
    date = serializers.DateField(allow_null=True)
    level = serializers.CharField(allow_blank=True)
    time = serializers.DateTimeField(allow_null=True, help_text="Null if the level is a close.")


class LatestView(generics.ListAPIView):
    """The latest value of each live index."""

    queryset, serializer_class, filterset_class = Index.objects.none(), IndicationSerializer, IndexFilter
    ordering, rule = "id", Rule(Power.VIEW, Power.VIEW)

    def get_queryset(self) -> QuerySet[Index]:
        return visible_indices(self.request).filter(stage__in=Index.RUNNING).select_related("close").defer("reads")

    def paginate_queryset(self, queryset: Any) -> Any:
        return indications(super().paginate_queryset(queryset) or [])


class DayQuery(serializers.Serializer):
    date = DayField()


class IntradayLevelSerializer(serializers.Serializer):
    time = serializers.DateTimeField()
    level = serializers.CharField()


class IntradayView(RowsMixin):
    serializer_class, rule = IntradayLevelSerializer, Rule(Power.VIEW, Power.VIEW)

    @extend_schema(parameters=[DayQuery], responses=IntradayLevelSerializer(many=True))
    def get(self, request: Request, index_id: str) -> Response:
        """The intraday levels of one day."""
        return self.page(levels_on(index_for(request, index_id).id, valid(DayQuery, request.query_params)["date"]))


urlpatterns = [
    path("ticks/", TicksView.as_view(), name="api-ticks"),
    path("intraday/", LatestView.as_view(), name="api-latest-values"),
    path("indices/<str:index_id>/intraday/", IntradayView.as_view(), name="api-intraday"),
]
