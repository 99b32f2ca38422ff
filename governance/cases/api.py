from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter

from administration.web.access import Power, Rule
from administration.web.api import SectionSerializer, WhateverIsAccepted
from administration.web.documents import pdf_response
from governance.cases.handling import proposals_of
from governance.cases.models import Case
from governance.cases.reading import CaseFilter, holds_on, record_of, sees_inside, visible_cases
from governance.cases.steps import chosen, steps_for


class CaseSerializer(serializers.ModelSerializer):
    class Meta:
        model = Case
        fields = ["position", "kind", "title", "indices", "status", "outcome", "due", "opened_at"]


class CaseHoldSerializer(serializers.Serializer):
    text = serializers.CharField()
    page = serializers.CharField(source="address")


class WholeCaseSerializer(CaseSerializer):
    holds = CaseHoldSerializer(many=True, help_text="What must be dealt with elsewhere before the case can go on.")
    sections = SectionSerializer(many=True)
    steps = serializers.ListField(child=serializers.CharField(), help_text="Those that you may take now.")
    proposals = serializers.ListField(child=serializers.IntegerField())

    class Meta(CaseSerializer.Meta):
        fields = [*CaseSerializer.Meta.fields, "holds", "sections", "steps", "proposals"]


class CaseViewSet(viewsets.ReadOnlyModelViewSet):
    """Corrections, changes, disruptions, terminations, complaints, reports and breaks, newest first."""

    queryset = Case.objects.none()
    serializer_class = CaseSerializer
    filterset_class = CaseFilter
    ordering = "-position"
    rule = Rule(Power.ACCOUNT, Power.ACCOUNT)

    def get_queryset(self) -> QuerySet[Case]:
        return visible_cases(self.request)

    @extend_schema(responses=WholeCaseSerializer)
    def retrieve(self, request: Request, *_: Any, **__: Any) -> Response:
        case = self.get_object()
        case.sections = [section.plain() for section in record_of(request, case)]
        case.holds = holds_on(request, case)
        case.steps = [each.name for each in steps_for(request, case)]
        case.proposals = [each.position for each in proposals_of(case) if sees_inside(request, case)]
        return Response(WholeCaseSerializer(case).data)

    @extend_schema(responses={(200, "application/pdf"): bytes})
    @action(detail=True, content_negotiation_class=WhateverIsAccepted)
    def pdf(self, request: Request, pk: str) -> HttpResponse:
        return pdf_response(str(case := self.get_object()), record_of(request, case))


class StepSerializer(serializers.Serializer):
    title = serializers.CharField()
    takes = serializers.ListField(child=serializers.DictField(), help_text="Each field's name, help and choices.")


class TakenSerializer(serializers.Serializer):
    page = serializers.CharField(help_text="The page that shows the result.")
    case = serializers.IntegerField(allow_null=True)


class StepView(generics.GenericAPIView):
    rule = Rule(Power.ACCOUNT, Power.ACCOUNT)

    @extend_schema(responses=StepSerializer)
    def get(self, request: Request, name: str, **which: Any) -> Response:
        """The fields that the step takes."""
        step, target = chosen(request, name, **which)
        takes = [
            {
                "name": key,
                "required": field.required,
                "help": field.help_text,
                "choices": [value for value, _ in getattr(field, "choices", ())],
            }
            for key, field in step(target=target, request=request).fields.items()
        ]
        return Response({"title": step.title, "takes": takes})

    @extend_schema(request=OpenApiTypes.OBJECT, responses=TakenSerializer)
    def post(self, request: Request, name: str, **which: Any) -> Response:
        step, target = chosen(request, name, **which)
        given = request.data if isinstance(request.data, dict) else {}
        texts = (
            given
            if hasattr(given, "getlist")
            else {key: str(value) for key, value in given.items() if value is not None}
        )
        if not (form := step(texts, request.FILES, target=target, request=request)).is_valid():
            raise serializers.ValidationError({key: [*map(str, errors)] for key, errors in form.errors.items()})
        *_, kind, last, _ = (address := form.take()).split("/")
        return Response({"page": address, "case": int(last) if kind == "cases" else None})


def _steps(route: str, name: str) -> Any:
    named = {method: extend_schema(operation_id=f"{name.replace('-', '_')}_{method}") for method in ("get", "post")}
    view: Any = extend_schema_view(**named)(type("StepView", (StepView,), {}))
    return path(f"{route}steps/<slug:name>/", view.as_view(), name=f"api-{name}")


router = SimpleRouter()
router.register("cases", CaseViewSet, "api-case")
urlpatterns = [
    *router.urls,
    _steps("", "step"),
    _steps("cases/<int:position>/", "case-step"),
    _steps("indices/<str:index_id>/", "index-step"),
]
