"""Health, readiness and Prometheus metrics."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.db import DatabaseError
from django.db.models import Count, F, Max, Min
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import path
from django.utils import timezone
from django.views.decorators.http import require_safe
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from redis import RedisError
from rest_framework.request import Request
from rest_framework.views import APIView

from administration.closing.heartbeat import seconds_since_beat
from administration.closing.models import Close
from administration.indices.models import Index
from administration.ledger.checkpoints import unsealed_events
from administration.ledger.log import head_position
from administration.ledger.models import Job
from administration.ledger.queue import job_kinds
from administration.marketdata.models import Finding
from administration.site.startup import is_migrated
from administration.web.access import Power, Rule, require
from administration.web.api import WhateverIsAccepted
from administration.web.pages import page
from administration.web.redis_client import redis_client

_migrated = False


@require_safe
def health(request: HttpRequest) -> HttpResponse:
    return JsonResponse({"status": "ok"})


@require_safe
def readiness(request: HttpRequest) -> HttpResponse:
    parts = {"database": _database(), "redis": _redis()}
    is_ready = set(parts.values()) == {"ok"}
    return JsonResponse({"status": "ok" if is_ready else "not ready", **parts}, status=200 if is_ready else 503)


def _database() -> str:
    global _migrated
    try:
        _migrated = _migrated or is_migrated()
        return "ok" if _migrated and head_position() >= 0 else "not migrated"
    except DatabaseError:
        return "unreachable"


def _redis() -> str:
    try:
        redis_client().ping()
    except RedisError:
        return "unreachable"
    return "ok"


class _Gauges(Collector):
    """Read from the database at each scrape, so every process gives the same figures."""

    def collect(self) -> Iterator[GaugeMetricFamily]:
        now, waiting = timezone.now(), Job.objects.filter(status__in=Job.UNFINISHED)
        closes = Close.objects.filter(index__stage=Index.Stage.LIVE)
        due = closes.filter(due_at__lte=now, after_run=F("index__last_run_id")).aggregate(first=Min("due_at"))["first"]
        oldest = waiting.aggregate(first=Min("created_at"))["first"]
        unsealed = unsealed_events().order_by("position").values_list("recorded_at", flat=True).first()
        yield _by("queue_depth", "Jobs that wait or run", "kind", job_kinds(), waiting)
        yield _by("closes", "Live indices, by how their next close stands", "status", Close.Status.values, closes)
        figures = {
            "queue_age_seconds": ("The age of the oldest such job", (now - (oldest or now)).total_seconds()),
            "parked_jobs": ("Jobs that crashed on every attempt", Job.objects.filter(status=Job.Status.PARKED).count()),
            "close_lateness_seconds": (
                "How long the oldest unpublished close is due",
                (now - (due or now)).total_seconds(),
            ),
            "last_close_lateness_seconds": (
                "The longest that any index's last close took from its time to its publication",
                closes.aggregate(most=Max("last_lateness"))["most"] or 0,
            ),
            "open_findings": ("Findings that wait for a decision", Finding.objects.filter(status="open").count()),
            "scheduler_silence_seconds": ("Since the scheduler last reached a worker", seconds_since_beat()),
            "unsealed_seconds": (
                "The age of the first event under no checkpoint",
                (now - (unsealed or now)).total_seconds(),
            ),
            "ledger_position": ("The number of events", head_position()),
        }
        yield from (GaugeMetricFamily(f"indexledger_{name}", *figure) for name, figure in figures.items())


def _by(name: str, meaning: str, label: str, values: Iterable[str], rows: Any) -> GaugeMetricFamily:
    gauge, counts = GaugeMetricFamily(f"indexledger_{name}", meaning, labels=[label]), rows.values_list(label)
    for value, count in (dict.fromkeys(values, 0) | dict(counts.annotate(Count("pk")))).items():
        gauge.add_metric([value], count)
    return gauge


class MetricsView(APIView):
    rule, schema, content_negotiation_class = Rule(Power.INSPECT, Power.INSPECT), None, WhateverIsAccepted

    def get(self, request: Request) -> HttpResponse:
        require(request, Power.INSPECT)
        return HttpResponse(generate_latest(_Gauges()), content_type=CONTENT_TYPE_LATEST)


urlpatterns = [
    page("health", health, "health", Power.NONE),
    page("ready", readiness, "readiness", Power.NONE),
    path("metrics", MetricsView.as_view(), name="metrics"),
]
