"""What every API route shares."""

from typing import Any

from rest_framework import serializers
from rest_framework.generics import GenericAPIView
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.renderers import JSONRenderer
from rest_framework.response import Response

from administration.web.api_paging import RowPages
from administration.web.pages import DAY_VALIDATORS


class DayField(serializers.DateField):
    default_validators = DAY_VALIDATORS


class NumberField(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        if isinstance(data, bool):  # It would count as 1.
            self.fail("invalid")
        return super().to_internal_value(data)


class Strict(serializers.Serializer):
    """Where a misspelt key would lose data."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := data.keys() - self.fields.keys()):
            raise serializers.ValidationError({min(unknown): [f"Expected only {', '.join(self.fields)}."]})
        return super().to_internal_value(data)


class Reasoned(serializers.Serializer):
    reason = serializers.CharField()


class KnownAtQuery(serializers.Serializer):
    known_at = serializers.CharField(required=False, help_text="A ledger position, or an ISO time; UTC by default.")


class SectionSerializer(serializers.Serializer):
    title = serializers.CharField()
    text = serializers.CharField(allow_blank=True)
    header = serializers.ListField(child=serializers.CharField())
    rows = serializers.ListField(child=serializers.ListField(child=serializers.CharField(allow_blank=True)))


class WhateverIsAccepted(DefaultContentNegotiation):
    """For a route that answers in a form of its own."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: str | None = None) -> Any:
        return JSONRenderer(), JSONRenderer.media_type


class RowsMixin(GenericAPIView):
    """A paged list of rows that are not model instances."""

    pagination_class = RowPages
    filter_backends = ()

    def page(self, rows: Any) -> Response:
        pages = RowPages()
        shown = pages.page_of(rows, self.request)
        shown = shown if isinstance(shown, list) else shown.to_pylist()
        return pages.get_paginated_response(self.get_serializer(shown, many=True).data)


def valid(serializer_class: type[serializers.Serializer], data: Any) -> dict[str, Any]:
    serializer = serializer_class(data=data)
    serializer.is_valid(raise_exception=True)
    return serializer.validated_data
