from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from administration.ingestion.api.loads import ReadingSerializer
from administration.ledger.requests import act_of
from administration.marketdata import sources
from administration.marketdata.models import Source
from administration.marketdata.readers.options import Options
from administration.web.access import Power, Rule, require
from administration.web.api import valid


class SourceSerializer(serializers.ModelSerializer):
    class Meta:
        model = Source
        exclude = ["position"]


class SourceSettingsSerializer(ReadingSerializer):
    name = serializers.CharField()
    priority = serializers.IntegerField(
        min_value=0, max_value=sources.MAX_PRIORITY, default=0, help_text="1 is the best."
    )


class SourceViewSet(mixins.ListModelMixin, viewsets.GenericViewSet):
    queryset = Source.objects.all()
    serializer_class = SourceSerializer
    ordering = "name"
    rule = Rule(Power.INSPECT, Power.OPERATE)

    @extend_schema(request=SourceSettingsSerializer, responses={200: SourceSerializer})
    def create(self, request: Request) -> Response:
        """Add a source, or replace its settings."""
        require(request, Power.OPERATE)
        data = valid(SourceSettingsSerializer, request.data)
        settings = {"priority": data["priority"], "kind": data.get("kind", ""), "index": data.get("index", "")}
        source = sources.configure(data["name"], act_of(request, data["reason"]), Options.among(data), **settings)
        return Response(SourceSerializer(source).data)
