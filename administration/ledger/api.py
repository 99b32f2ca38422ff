from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from administration.ledger import queue
from administration.ledger.errors import ConflictError
from administration.ledger.filters import EventFilter, JobFilter
from administration.ledger.log import head_position
from administration.ledger.models import Event, Job
from administration.ledger.visibility import visible_events, visible_jobs
from administration.web.access import Power, Rule
from administration.web.api import valid


class EventSerializer(serializers.ModelSerializer):
    payload = serializers.JSONField(source="content")

    class Meta:
        model = Event
        exclude = ["idempotency_key"]


class FeedQuery(serializers.Serializer):
    after = serializers.IntegerField(min_value=0, max_value=2**62, default=0)
    limit = serializers.IntegerField(min_value=1, max_value=10_000, default=200)


class FeedSerializer(serializers.Serializer):
    position = serializers.IntegerField()
    next = serializers.CharField(help_text="Where to ask next, now or later.")
    has_more = serializers.BooleanField()
    results = EventSerializer(many=True)


class JobSerializer(serializers.ModelSerializer):
    class Meta:
        model = Job
        exclude = ["after", "worker", "arguments"]


class EventViewSet(viewsets.ReadOnlyModelViewSet):
    """The event log, oldest first. No route changes or removes an event."""

    queryset = Event.objects.all()
    serializer_class = EventSerializer
    filterset_class = EventFilter
    ordering = "position"
    lookup_value_regex = "[0-9]+"
    rule = Rule(Power.INSPECT, Power.INSPECT)

    def get_queryset(self) -> QuerySet[Event]:
        return visible_events(self.request)

    @extend_schema(parameters=[FeedQuery], responses=FeedSerializer)
    @action(detail=False, pagination_class=None, filter_backends=())
    def feed(self, request: Request) -> Response:
        """The events after a position. Asking again after `position` misses none and repeats none."""
        query, head = valid(FeedQuery, request.query_params), head_position()
        if query["after"] > head:  # As after a restore, when waiting would miss events.
            raise ConflictError(f"The ledger ends at position {head}, before {query['after']}")
        events = self.get_queryset().filter(position__gt=query["after"], position__lte=head).order_by("position")
        found = list(events[: query["limit"]])
        position = found[-1].position if len(found) == query["limit"] else head
        following = replace_query_param(request.build_absolute_uri(), "after", position)
        answer = {"position": position, "next": following, "has_more": position < head, "results": found}
        return Response(FeedSerializer(answer).data)


class JobViewSet(viewsets.ReadOnlyModelViewSet):
    """Queued work, newest first."""

    queryset = Job.objects.all()
    serializer_class = JobSerializer
    filterset_class = JobFilter
    ordering = "-id"
    rule = Rule(Power.INSPECT, Power.OPERATE)

    def get_queryset(self) -> QuerySet[Job]:
        return visible_jobs(self.request, self.rule.power_for(self.request.method))

    @extend_schema(request=None, responses={202: JobSerializer})
    @action(detail=True, methods=["post"])
    def retry(self, request: Request, pk: str) -> Response:
        """Queue a failed or parked job again."""
        queue.retry(self.get_object())
        return Response(JobSerializer(self.get_object()).data, status=202)
