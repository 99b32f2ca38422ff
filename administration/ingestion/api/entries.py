"""Routes for actions, closures and extraordinary rebalances."""

from collections.abc import Callable
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from administration.indices.visibility import (
    index_for,
)
from administration.ingestion import intake
from administration.ingestion.api.loads import UploadedSerializer, uploaded
from administration.ledger.log import position_at
from administration.ledger.requests import act_of
from administration.marketdata import entries
from administration.marketdata.kinds.closures import CLOSURES
from administration.marketdata.stored import LoadsKnown
from administration.web.access import Power, Rule, require
from administration.web.api import DayField, KnownAtQuery, NumberField, Reasoned, RowsMixin, valid
from calculation.corporate_actions.table import ActionType

_RULE = Rule(Power.INSPECT, Power.OPERATE)


class ActionKeySerializer(serializers.Serializer):
    ex_date = DayField()
    instrument = serializers.CharField()
    type = serializers.ChoiceField([kind.value for kind in ActionType])


class TermsSerializer(ActionKeySerializer):
    amount = NumberField(required=False, allow_null=True)
    currency = serializers.CharField(required=False, allow_null=True)
    new = NumberField(required=False, allow_null=True)
    old = NumberField(required=False, allow_null=True)
    disadvantage = NumberField(required=False, allow_null=True)
    other = serializers.CharField(required=False, allow_null=True)


class ActionSerializer(TermsSerializer):
    status = serializers.CharField(help_text="announced, amended or cancelled")
    position = serializers.IntegerField()


class AnnouncementSerializer(Reasoned, TermsSerializer):
    pass


class AmendmentSerializer(Reasoned, TermsSerializer):
    replaces = ActionKeySerializer(required=False, help_text="Only if the ex-date, instrument or type changes.")


class CancellationSerializer(Reasoned, ActionKeySerializer):
    pass


class ClosureSerializer(serializers.Serializer):
    exchange = serializers.CharField()
    date = DayField()
    cancelled = serializers.BooleanField(default=False)


class ClosureEntrySerializer(Reasoned, ClosureSerializer):
    pass


class RebalanceEntrySerializer(Reasoned):
    fixing_day = DayField()
    rebalance_day = DayField()
    cancelled = serializers.BooleanField(default=False)


class ActionQuery(KnownAtQuery):
    start = DayField(required=False)
    through = DayField(required=False)
    instrument = serializers.CharField(default="")
    index = serializers.CharField(default="", help_text="Only the actions of stocks that this index has read.")


def _enter(
    request: Request,
    form: type[Reasoned],
    entry: Callable[[dict[str, Any]], entries.Entry],
    index_id: str | None = None,
) -> Response:
    require(request, Power.OPERATE, index_for(request, index_id).family if index_id else "")
    data = valid(form, request.data)
    return uploaded(*intake.enter(entry(data), act_of(request, data["reason"]), index_id))


class ActionsView(RowsMixin, generics.GenericAPIView):
    rule = _RULE
    serializer_class = ActionSerializer

    @extend_schema(parameters=[ActionQuery], responses=ActionSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The calendar of corporate actions."""
        query = valid(ActionQuery, request.query_params)
        span, known_at = (query.get("start"), query.get("through")), position_at(query.get("known_at"))
        return self.page(
            intake.actions_for(
                *span, query["instrument"], index_for(request, query["index"]) if query["index"] else None, known_at
            )
        )

    @extend_schema(request=AnnouncementSerializer, responses={200: UploadedSerializer, 201: UploadedSerializer})
    def post(self, request: Request) -> Response:
        """Announce an action. The type `adjustment` is recorded as a use of discretion."""
        return _enter(request, AnnouncementSerializer, entries.announcement)


class AmendActionView(generics.GenericAPIView):
    rule = _RULE

    @extend_schema(request=AmendmentSerializer, responses={200: UploadedSerializer, 201: UploadedSerializer})
    def post(self, request: Request) -> Response:
        return _enter(
            request,
            AmendmentSerializer,
            lambda data: entries.amendment(entries.key_of(data.get("replaces", data)), data),
        )


class CancelActionView(generics.GenericAPIView):
    rule = _RULE

    @extend_schema(request=CancellationSerializer, responses={200: UploadedSerializer, 201: UploadedSerializer})
    def post(self, request: Request) -> Response:
        return _enter(request, CancellationSerializer, lambda data: entries.cancellation(entries.key_of(data)))


class ClosuresView(RowsMixin, generics.GenericAPIView):
    rule = _RULE
    serializer_class = ClosureSerializer

    @extend_schema(parameters=[KnownAtQuery], responses=ClosureSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Closures announced at short notice."""
        closures = LoadsKnown(position_at(request.query_params.get("known_at"))).records(CLOSURES, None)
        return self.page([row | {"cancelled": bool(row["status"])} for row in closures.sort_by("date").to_pylist()])

    @extend_schema(request=ClosureEntrySerializer, responses={200: UploadedSerializer, 201: UploadedSerializer})
    def post(self, request: Request) -> Response:
        return _enter(
            request,
            ClosureEntrySerializer,
            lambda data: entries.closure(data["exchange"], data["date"], data["cancelled"]),
        )


class ExtraordinaryRebalanceView(generics.GenericAPIView):
    rule = _RULE

    @extend_schema(request=RebalanceEntrySerializer, responses={200: UploadedSerializer, 201: UploadedSerializer})
    def post(self, request: Request, index_id: str) -> Response:
        """It applies to every variant of the index's family."""

        def entry(data: dict[str, Any]) -> entries.Entry:
            return entries.extraordinary_rebalance(data["fixing_day"], data["rebalance_day"], data["cancelled"])

        return _enter(request, RebalanceEntrySerializer, entry, index_id)
