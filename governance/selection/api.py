from typing import Any

import django_filters
from django.db.models import QuerySet
from django.http import FileResponse, HttpResponse
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import generics, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter

from administration.ingestion import uploads
from administration.ledger.models import Event
from administration.ledger.requests import act_of
from administration.marketdata.downloads import blob_response
from administration.marketdata.readers.options import DECIMAL_MARKS, Options
from administration.web.access import Power, Rule
from administration.web.api import DayField, Reasoned, WhateverIsAccepted, valid
from administration.web.downloads import table_response
from governance.selection import submitting
from governance.selection.checking import Checked, check, later_breaches, rebalance_for, rebalance_to_correct
from governance.selection.deadlines import record_list_review
from governance.selection.events import MessageSent
from governance.selection.family import Family
from governance.selection.models import Submission
from governance.selection.submission_pages import family_for, visible_submissions
from governance.selection.template import template_for

_RULE = Rule(Power.FOLLOW_SELECTIONS, Power.SUBMIT)


class OpenSelectionSerializer(serializers.Serializer):
    selection_day = serializers.DateField()
    rebalance_day = serializers.DateField()
    deadline = serializers.CharField(help_text="ISO, with its offset.")
    zone = serializers.CharField()


class FamilySerializer(serializers.Serializer):
    family = serializers.CharField()
    party = serializers.CharField()
    open_selections = OpenSelectionSerializer(many=True)
    correctable_days = serializers.ListField(child=serializers.DateField(), help_text="Selection Days, latest first.")
    drifted_weights = serializers.DictField(child=serializers.FloatField())
    misses_in_a_row = serializers.IntegerField()


class FamilyView(generics.GenericAPIView):
    rule = _RULE

    @extend_schema(responses=FamilySerializer, operation_id="selections_retrieve")
    def get(self, request: Request, family_id: str) -> Response:
        family = family_for(request, family_id)
        offered = [(each, family.close_of(each.selection_day)) for each in family.open_selections()]
        body = {
            "family": family.id,
            "party": family.mandate.party,
            "open_selections": [
                each._asdict() | {"deadline": due.isoformat(), "zone": str(due.tzinfo)} for each, due in offered
            ],
            "correctable_days": [each.selection_day for each in family.correctable_selections()],
            "drifted_weights": family.drifted_weights[1],
            "misses_in_a_row": family.misses_in_a_row(),
        }
        return Response(FamilySerializer(body).data)


class TemplateView(generics.GenericAPIView):
    content_negotiation_class = WhateverIsAccepted
    rule = _RULE

    @extend_schema(responses={(200, "text/csv"): str})
    def get(self, request: Request, family_id: str) -> HttpResponse:
        """The template for the next open selection."""
        family = family_for(request, family_id)
        return table_response(family.id, "csv", *template_for(family, rebalance_for(family, None)))


class SendSerializer(serializers.Serializer):
    file = serializers.FileField()
    selection_day = DayField(required=False, help_text="By default, the next open one.")
    rebalance_day = DayField(required=False, help_text="Only for an extraordinary rebalance.")
    corrects = serializers.BooleanField(
        default=False, help_text="It replaces weights that were announced or have taken effect. It needs a reason."
    )
    decimal = serializers.ChoiceField(DECIMAL_MARKS, required=False)
    sheet = serializers.CharField(required=False)
    reason = serializers.CharField(default="", allow_blank=True)


class BreachSerializer(serializers.Serializer):
    instrument = serializers.CharField(allow_blank=True)
    rule = serializers.CharField()
    value = serializers.CharField()
    limit = serializers.CharField()


class CheckedSerializer(serializers.Serializer):
    breaches = BreachSerializer(many=True)
    verdicts = serializers.ListField(child=serializers.DictField())


class SubmissionSerializer(serializers.ModelSerializer):
    """`file` is the receipt: the SHA-256 of what was sent."""

    breaches = serializers.SerializerMethodField(help_text="What has made it invalid since it was checked.")

    class Meta:
        model = Submission
        exclude = ["rows", "advanced_by"]

    @extend_schema_field(BreachSerializer(many=True))
    def get_breaches(self, submission: Submission) -> Any:
        return BreachSerializer(later_breaches(submission), many=True).data


def _checked(request: Request, family_id: str) -> tuple[Family, Checked, dict[str, Any]]:
    family, data = family_for(request, family_id), valid(SendSerializer, request.data)
    day, file, corrects = data.get("selection_day"), data["file"], data["corrects"]
    rebalance = rebalance_to_correct(family, day) if corrects else rebalance_for(family, day, data.get("rebalance_day"))
    return family, check(family, rebalance, uploads.content_of(file), file.name, Options.among(data), corrects), data


class CheckView(generics.GenericAPIView):
    rule, parser_classes = _RULE, [MultiPartParser]

    @extend_schema(request=SendSerializer, responses=CheckedSerializer)
    def post(self, request: Request, family_id: str) -> Response:
        """Try a file. Nothing is recorded."""
        return Response(CheckedSerializer(_checked(request, family_id)[1]).data)


class SubmitView(generics.GenericAPIView):
    rule, parser_classes = _RULE, [MultiPartParser]

    @extend_schema(request=SendSerializer, responses={201: SubmissionSerializer})
    def post(self, request: Request, family_id: str) -> Response:
        """Submit a file. With any breach it is refused, and each is listed."""
        family, checked, data = _checked(request, family_id)
        return Response(
            SubmissionSerializer(submitting.submit(family, checked, act_of(request, data["reason"]))).data, status=201
        )


class MessageSerializer(serializers.Serializer):
    text = serializers.CharField(source="content.text", max_length=10_000)
    actor = serializers.CharField(read_only=True)
    recorded_at = serializers.DateTimeField(read_only=True)


class SubmissionFilter(django_filters.FilterSet):
    family = django_filters.CharFilter()
    status = django_filters.ChoiceFilter(choices=Submission.Status.choices)


class SubmissionViewSet(viewsets.ReadOnlyModelViewSet):
    """Submissions, newest first. Their approvals are proposals."""

    queryset = Submission.objects.none()
    serializer_class = SubmissionSerializer
    filterset_class = SubmissionFilter
    ordering = "-position"
    rule = Rule(Power.FOLLOW_SELECTIONS, Power.CORRESPOND)

    def get_queryset(self) -> QuerySet[Submission]:
        return visible_submissions(self.request, self.rule.power_for(self.request.method))

    @extend_schema(responses={(200, "application/octet-stream"): bytes})
    @action(detail=True, content_negotiation_class=WhateverIsAccepted)
    def file(self, request: Request, pk: str) -> FileResponse:
        return blob_response(self.get_object().file, self.get_object().file_name)

    @extend_schema(request=MessageSerializer, responses=MessageSerializer(many=True), filters=False)
    @action(detail=True, methods=["get", "post"], pagination_class=None)
    def messages(self, request: Request, pk: str) -> Response:
        submission = self.get_object()
        if request.method == "POST":
            submitting.send_message(
                submission, valid(MessageSerializer, request.data)["content"]["text"], act_of(request)
            )
        sent = Event.objects.filter(cause=submission.position, type=MessageSent.type_name).order_by("position")
        return Response(MessageSerializer(sent, many=True).data)

    @extend_schema(request=None, responses=SubmissionSerializer)
    @action(detail=True, methods=["post"], rule=Rule(Power.OPERATE, Power.OPERATE))
    def announce(self, request: Request, pk: str) -> Response:
        submitting.announce(self.get_object().position, act_of(request))
        return Response(SubmissionSerializer(self.get_object()).data)

    @extend_schema(request=Reasoned, responses=SubmissionSerializer)
    @action(
        detail=True, methods=["post"], url_path="return", url_name="return", rule=Rule(Power.OPERATE, Power.OPERATE)
    )
    def take_back(self, request: Request, pk: str) -> Response:
        """Return an accepted submission whose shares are not yet fixed."""
        submitting.take_back(self.get_object().position, act_of(request, valid(Reasoned, request.data)["reason"]))
        return Response(SubmissionSerializer(self.get_object()).data)


class ListReviewView(generics.GenericAPIView):
    rule = Rule(Power.OPERATE, Power.OPERATE)

    @extend_schema(request=Reasoned, responses={204: None})
    def post(self, request: Request, family_id: str, name: str) -> Response:
        """Record that one of the mandate's lists was reviewed, and stands."""
        record_list_review(
            family_for(request, family_id), name, act_of(request, valid(Reasoned, request.data)["reason"])
        )
        return Response(status=204)


router = SimpleRouter()
router.register("submissions", SubmissionViewSet, "api-submission")
urlpatterns = [
    *router.urls,
    path("selections/<str:family_id>/", FamilyView.as_view(), name="api-family"),
    path("selections/<str:family_id>/template/", TemplateView.as_view(), name="api-selection-template"),
    path("selections/<str:family_id>/lists/<slug:name>/", ListReviewView.as_view(), name="api-review-list"),
    path("selections/<str:family_id>/check/", CheckView.as_view(), name="api-check"),
    path("selections/<str:family_id>/submit/", SubmitView.as_view(), name="api-submit"),
]
