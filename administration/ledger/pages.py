import json

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from administration.ledger import queue
from administration.ledger.filters import EventFilter, JobFilter
from administration.ledger.payloads import frequent_types, payload_of
from administration.ledger.visibility import visible_events, visible_jobs
from administration.web.access import Power
from administration.web.pages import page, render_page
from administration.web.tables import Column, list_page, table
from administration.web.tags import badge, event_link, link

EVENT_COLUMNS = [
    Column("Position", lambda event: event_link(event.position), number=True),
    Column("Recorded", "recorded_at"),
    Column("Type", "type"),
    Column("Subject", "subject"),
    Column("What", lambda event: payload_of(event).summary()),
    Column("Actor", "actor"),
    Column("Reason", "reason"),
]
JOB_COLUMNS = [
    Column("Job", lambda job: link(str(job.pk), "job", job.pk), number=True),
    Column("Work", lambda job: f"{job.kind.capitalize()} {job.subject}"),
    Column("Status", lambda job: badge(job.status)),
    Column("Outcome", "outcome"),
    Column("Asked by", "requested_by"),
    Column("Queued", "created_at"),
]


@require_safe
def events(request: HttpRequest) -> HttpResponse:
    listed = visible_events(request).exclude(type__in=[] if request.GET.get("type") else frequent_types())
    filters = EventFilter(request.GET, listed.order_by("-position"))
    return list_page(request, "Event log", filters, EVENT_COLUMNS, "Nothing has happened yet. Define an index first.")


@require_safe
def discretion(request: HttpRequest) -> HttpResponse:
    filters = EventFilter(request.GET, visible_events(request).filter(type="discretion.used").order_by("-position"))
    del filters.filters["type"]
    columns = [*EVENT_COLUMNS[:2], Column("For", "effective_date"), *EVENT_COLUMNS[3:]]
    return list_page(request, "Register of discretion", filters, columns, "No judgement has been used.")


@require_safe
def event(request: HttpRequest, position: int) -> HttpResponse:
    found = get_object_or_404(visible_events(request), position=position)
    facts = {
        "Type": f"{found.type}, version {found.schema_version}",
        "Subject": found.subject,
        "Recorded": found.recorded_at,
        "Effective": found.effective_date,
        "Actor": found.actor,
        "Reason": found.reason,
        "Caused by": event_link(found.cause),
    }
    return render_page(
        request,
        "ledger/event.html",
        f"Event {position}",
        [("Event log", reverse("events"))],
        event=found,
        content=payload_of(found),
        facts=facts,
        payload=json.dumps(found.content, indent=2, ensure_ascii=False),
        effects=table(EVENT_COLUMNS, visible_events(request).filter(cause=position).order_by("position")[:200]),
    )


@require_safe
def jobs(request: HttpRequest) -> HttpResponse:
    filters = JobFilter(request.GET, visible_jobs(request).order_by("-pk"))
    return list_page(request, "Queued work", filters, JOB_COLUMNS, "No work has been queued yet.")


@require_safe
def job(request: HttpRequest, job_id: int) -> HttpResponse:
    found = get_object_or_404(visible_jobs(request), pk=job_id)
    facts = {
        "Status": badge(found.status),
        "Attempts": found.attempts,
        "Asked by": found.requested_by,
        "Caused by": event_link(found.cause),
        "Queued": found.created_at,
        "Last change": found.touched_at,
        "Process": found.worker,
    }
    crumbs = [("Queued work", reverse("jobs"))]
    waits_for = table(JOB_COLUMNS, visible_jobs(request).filter(followers=found).order_by("pk"))
    return render_page(request, "ledger/job.html", str(found), crumbs, job=found, facts=facts, waits_for=waits_for)


@require_POST
def retry(request: HttpRequest, job_id: int) -> HttpResponse:
    queue.retry(get_object_or_404(visible_jobs(request, Power.OPERATE), pk=job_id))
    messages.info(request, "The job is queued again.")
    return redirect("job", job_id)


urlpatterns = [
    page("events/", events, "events", Power.INSPECT),
    page("events/<int:position>/", event, "event", Power.INSPECT),
    page("discretion/", discretion, "discretion", Power.INSPECT),
    page("jobs/", jobs, "jobs", Power.INSPECT),
    page("jobs/<int:job_id>/", job, "job", Power.INSPECT),
    page("jobs/<int:job_id>/retry/", retry, "retry-job", Power.OPERATE),
]
