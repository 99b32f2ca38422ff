"""Routes below one index that holds a basket."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from administration.indices.api.levels import IndexRoute
from administration.indices.definitions.previews import coming_rebalances
from administration.indices.queries.compositions import MOMENTS, composition_of, weights_by
from administration.indices.queries.records import records_of, selection_on
from administration.indices.visibility import (
    confidential_after,
    may,
)
from administration.ledger.errors import NotFoundError
from administration.web.access import Power
from administration.web.api import DayField, KnownAtQuery, RowsMixin, valid


class CompositionQuery(KnownAtQuery):
    date = DayField(required=False, help_text="By default, that of the last level.")
    at = serializers.ChoiceField(list(MOMENTS), default="close")
    block = serializers.CharField(required=False)


class PositionSerializer(serializers.Serializer):
    instrument = serializers.CharField()
    price = serializers.FloatField()
    fx = serializers.FloatField()
    shares = serializers.FloatField()
    weight = serializers.FloatField()


class CompositionSerializer(serializers.Serializer):
    date = serializers.DateField()
    basket_level = serializers.FloatField()
    divisor = serializers.FloatField()
    positions = PositionSerializer(many=True)
    by_country = serializers.DictField(child=serializers.FloatField())
    by_currency = serializers.DictField(child=serializers.FloatField())


class CompositionView(IndexRoute):
    @extend_schema(parameters=[CompositionQuery], responses=CompositionSerializer, operation_id="indices_composition")
    def get(self, request: Request, index_id: str) -> Response:
        query = valid(CompositionQuery, request.query_params)
        if (day := query.get("date") or self.index.last_date) is None:
            raise NotFoundError(f"{index_id} has no level yet")
        held = composition_of(
            self.index,
            day,
            query["at"],
            self.known_at,
            query.get("block"),
            may(request, Power.FOLLOW_SELECTIONS, self.index),
        )
        breakdowns = {f"by_{field}": weights_by(field, held, self.known_at) for field in ("country", "currency")}
        summary = {"date": day, "basket_level": held.level, "divisor": held.divisor, "positions": list(held)}
        return Response(CompositionSerializer(summary | breakdowns).data)


class AdjustmentQuery(KnownAtQuery):
    start = DayField(required=False)
    through = DayField(required=False)
    instrument = serializers.CharField(default="")


class AdjustmentSerializer(serializers.Serializer):
    date = serializers.DateField()
    block = serializers.CharField()
    instrument = serializers.CharField(allow_blank=True)
    type = serializers.CharField()
    price_before = serializers.FloatField(allow_null=True)
    price_after = serializers.FloatField(allow_null=True)
    shares_before = serializers.FloatField(allow_null=True)
    shares_after = serializers.FloatField(allow_null=True)
    divisor_before = serializers.FloatField()
    divisor_after = serializers.FloatField()


class AdjustmentsView(RowsMixin, IndexRoute):
    serializer_class = AdjustmentSerializer

    @extend_schema(parameters=[AdjustmentQuery], responses=AdjustmentSerializer(many=True))
    def get(self, request: Request, index_id: str) -> Response:
        """Every action and rebalance that changed the basket, newest first."""
        query = valid(AdjustmentQuery, request.query_params)
        span = query.get("start"), query.get("through")
        return self.page(records_of(self.index.id, "adjustments", self.known_at, *span, query["instrument"]))


class SelectionQuery(KnownAtQuery):
    date = DayField(required=False, help_text="The last selection on or before it. By default, the latest.")


class CandidateSerializer(serializers.Serializer):
    date = serializers.DateField()
    rebalance_date = serializers.DateField()
    instrument = serializers.CharField()
    selected = serializers.BooleanField()
    rank = serializers.IntegerField(allow_null=True)
    reason = serializers.CharField()


class SelectionView(RowsMixin, IndexRoute):
    serializer_class = CandidateSerializer

    @extend_schema(parameters=[SelectionQuery], responses=CandidateSerializer(many=True))
    def get(self, request: Request, index_id: str) -> Response:
        """Why each candidate of one selection is in or out."""
        return self.page(
            selection_on(
                self.index.id,
                valid(SelectionQuery, request.query_params).get("date"),
                self.known_at,
                confidential_after(request, self.index),
            )
        )


class RebalanceSerializer(serializers.Serializer):
    selection_day = serializers.DateField()
    scheduled_day = serializers.DateField()
    rebalance_day = serializers.DateField()
    reconstitutes = serializers.BooleanField()
    extraordinary = serializers.BooleanField()


class ScheduleView(RowsMixin, IndexRoute):
    serializer_class = RebalanceSerializer

    @extend_schema(responses=RebalanceSerializer(many=True))
    def get(self, request: Request, index_id: Any) -> Response:
        """The rebalances of the year after the last level."""
        return self.page(coming_rebalances(self.index, may(request, Power.FOLLOW_SELECTIONS, self.index)))
