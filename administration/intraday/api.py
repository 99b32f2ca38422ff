import math
import unicodedata
from datetime import UTC, datetime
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
from administration.intraday.decisions import confirm_tick, mark_erroneous, release_level
from administration.intraday.latest import indications
from administration.intraday.record import columns_of, levels_on
from administration.intraday.review import CAUSES, TICK_STATUSES, status_of, visible_holds, visible_ticks
from administration.intraday.screening import DoubtedTick
from administration.intraday.ticks import receive
from administration.ledger.api import EventSerializer
from administration.ledger.requests import act_of
from administration.web.access import Power, Rule, require
from administration.web.api import DayField, NumberField, Reasoned, RowsMixin, Strict, valid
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
    outside_hours = serializers.IntegerField(
        source="event.content.outside_hours", help_text="How many trades fell outside their exchange's hours."
    )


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
    status = serializers.CharField(help_text="live, stale, held, erroneous or closed")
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
    erroneous = serializers.BooleanField(help_text="A CSV has this and `remark` only if a level of the day is.")
    remark = serializers.CharField(allow_blank=True, help_text="Why it is erroneous.")


class IntradayView(RowsMixin):
    serializer_class, rule = IntradayLevelSerializer, Rule(Power.VIEW, Power.VIEW)

    @extend_schema(parameters=[DayQuery], responses=IntradayLevelSerializer(many=True))
    def get(self, request: Request, index_id: str) -> Response:
        """The intraday levels of one day."""
        levels = levels_on(index_for(request, index_id).id, valid(DayQuery, request.query_params)["date"])
        response = self.page(levels)
        if request.accepted_renderer.format == "csv":  # A program that reads two columns still gets two.
            header = columns_of(levels)
            response.data["results"] = [{name: row[name] for name in header} for row in response.data["results"]]
            self.serializer_class = _TwoColumns  # An empty page takes its header from here.
        return response


class _TwoColumns(IntradayLevelSerializer):
    erroneous = remark = None  # type: ignore[assignment]


class ErroneousSpanSerializer(Strict):
    date = DayField(help_text="The trading day.")
    first = MomentField()
    last = MomentField()
    reason = serializers.CharField(help_text="Clients see this.")


class MarkErroneousView(generics.GenericAPIView):
    rule, pagination_class, filter_backends = Rule(Power.OPERATE, Power.OPERATE), None, ()

    @extend_schema(request=ErroneousSpanSerializer, responses={201: EventSerializer(many=True)})
    def post(self, request: Request, index_id: str) -> Response:
        """Mark the intraday levels in a span of time as erroneous, with those of the indices that stand on it."""
        index, data = index_for(request, index_id), valid(ErroneousSpanSerializer, request.data)
        events = mark_erroneous(index.id, data["date"], data["first"], data["last"], act_of(request, data["reason"]))
        return Response(EventSerializer(events, many=True).data, status=201)


class SecondsField(serializers.DateTimeField):
    def to_representation(self, value: Any) -> Any:
        return super().to_representation(datetime.fromtimestamp(value, UTC))


class DoubtedTickSerializer(serializers.Serializer):
    id = serializers.CharField()
    date = serializers.DateField(source="day")
    name = serializers.CharField(help_text="An instrument, or a pair such as EUR/USD.")
    is_fx = serializers.BooleanField()
    since = SecondsField(help_text="The time of the first of the ticks that agree with this one.")
    time = SecondsField()
    value = serializers.FloatField()
    ticks = serializers.IntegerField()
    expected = serializers.FloatField(allow_null=True, help_text="The last tick that counted, or the reference price.")
    cause = serializers.CharField(help_text=", ".join(CAUSES))
    status = serializers.SerializerMethodField(help_text=", ".join(TICK_STATUSES))

    def get_status(self, tick: DoubtedTick) -> str:
        return status_of(tick)


class DoubtedTicksView(RowsMixin):
    serializer_class, rule = DoubtedTickSerializer, Rule(Power.INSPECT, Power.INSPECT)

    @extend_schema(responses=DoubtedTickSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The trades and spot rates that are set aside."""
        return self.page(visible_ticks(request))


class ConfirmTickView(generics.GenericAPIView):
    rule = Rule(Power.OPERATE, Power.OPERATE)

    @extend_schema(request=Reasoned, responses={201: EventSerializer})
    def post(self, request: Request, tick_id: str) -> Response:
        """Confirm a tick that is set aside. It counts from the next cycle on."""
        require(request, Power.OPERATE)
        act = act_of(request, valid(Reasoned, request.data)["reason"])
        return Response(EventSerializer(confirm_tick(tick_id, act)).data, status=201)


class HeldLevelSerializer(serializers.Serializer):
    index = serializers.CharField(source="index_id")
    date = serializers.DateField(source="day")
    level = serializers.CharField()
    previous_close = serializers.CharField()
    tolerance_percent = serializers.FloatField()
    is_beyond_tolerance = serializers.BooleanField(help_text="If not, it needs no release of its own.")
    waits_for = serializers.ListField(child=serializers.CharField(), help_text="The held indices that it stands on.")


class HeldLevelsView(RowsMixin):
    serializer_class, rule = HeldLevelSerializer, Rule(Power.INSPECT, Power.INSPECT)

    @extend_schema(responses=HeldLevelSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The intraday levels that are held, which clients do not see."""
        return self.page(visible_holds(request))


class ReleaseSerializer(Reasoned):
    level = serializers.CharField(help_text="The held level that you checked.")


class ReleaseView(generics.GenericAPIView):
    rule = Rule(Power.OPERATE, Power.OPERATE)

    @extend_schema(request=ReleaseSerializer, responses={201: EventSerializer})
    def post(self, request: Request, index_id: str) -> Response:
        """Release a held intraday level. The index publishes again from the next cycle on."""
        index, data = index_for(request, index_id), valid(ReleaseSerializer, request.data)
        event = release_level(index.id, data["level"], act_of(request, data["reason"]))
        return Response(EventSerializer(event).data, status=201)


urlpatterns = [
    path("ticks/", TicksView.as_view(), name="api-ticks"),
    path("intraday/", LatestView.as_view(), name="api-latest-values"),
    path("indices/<str:index_id>/intraday/", IntradayView.as_view(), name="api-intraday"),
    path("ticks/doubted/", DoubtedTicksView.as_view(), name="api-doubted-ticks"),
    path("ticks/doubted/<str:tick_id>/confirm/", ConfirmTickView.as_view(), name="api-confirm-tick"),
    path("intraday/held/", HeldLevelsView.as_view(), name="api-held-levels"),
    path("indices/<str:index_id>/intraday/release/", ReleaseView.as_view(), name="api-release-level"),
    path("indices/<str:index_id>/intraday/erroneous/", MarkErroneousView.as_view(), name="api-mark-erroneous"),
]
