from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from administration.site.console.searching import about_instrument, search
from administration.web.access import Power, Rule
from administration.web.api import RowsMixin, valid


class SearchQuery(serializers.Serializer):
    q = serializers.CharField(help_text="Any part of a name or an identifier.")


class HitSerializer(serializers.Serializer):
    kind = serializers.CharField(help_text="index or instrument")
    id = serializers.CharField()
    name = serializers.CharField(allow_blank=True)
    identifiers = serializers.ListField(child=serializers.CharField())


class SearchView(RowsMixin):
    serializer_class, rule = HitSerializer, Rule(Power.VIEW, Power.VIEW)

    @extend_schema(parameters=[SearchQuery], responses=HitSerializer(many=True))
    def get(self, request: Request) -> Response:
        return self.page(search(request, valid(SearchQuery, request.query_params)["q"]))


class InstrumentQuery(serializers.Serializer):
    id = serializers.CharField()


class DatedValueSerializer(serializers.Serializer):
    date = serializers.DateField()
    value = serializers.FloatField()


class InstrumentSerializer(serializers.Serializer):
    instrument = serializers.CharField()
    name, isin, currency, country, exchange = (serializers.CharField(allow_null=True) for _ in range(5))
    aliases = serializers.ListField(child=serializers.CharField())
    values = DatedValueSerializer(many=True, help_text="Its last year of closes or rates.")
    read_by = serializers.ListField(child=serializers.CharField())


class InstrumentView(generics.GenericAPIView):
    rule = Rule(Power.INSPECT, Power.INSPECT)

    @extend_schema(parameters=[InstrumentQuery], responses=InstrumentSerializer)
    def get(self, request: Request) -> Response:
        name = valid(InstrumentQuery, request.query_params)["id"]
        return Response(InstrumentSerializer(about_instrument(request, name)).data)


urlpatterns = [
    path("search/", SearchView.as_view(), name="api-search"),
    path("instrument/", InstrumentView.as_view(), name="api-instrument"),
]
