"""What follows a live index's close: its files and its notices."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

from django.db.models import F, Min, Q
from django.dispatch import receiver
from django.urls import reverse
from django.utils import timezone

from administration.accounts.jobs import tell_operations_daily
from administration.indices.jobs import data_checked
from administration.indices.models import Index, Run
from administration.indices.queries.levels import levels_of
from administration.indices.runs.publishing import Published, runs_published
from administration.indices.runs.staleness import reads_any
from administration.ledger.models import Job
from administration.ledger.queue import enqueue_all, handles, report_progress
from administration.marketdata.changes import DataChange, touches
from administration.marketdata.checking import check_new_data
from administration.marketdata.kinds.registry import kinds_where
from administration.marketdata.models import Finding
from administration.marketdata.stored import LoadsKnown
from administration.publication.announcing import notice_adjustments, notice_rebalances
from administration.publication.issuing import CLERK, issue_files, withdraw_files
from administration.publication.models import FileIssue
from administration.publication.sheets import EndOfDayFiles
from calculation.arrays import ONE_DAY
from calculation.calendars import EARLIEST_DATE
from calculation.errors import CalculationError

ISSUE = "issue"
_BACKFILL = timedelta(days=31)  # how far back a run of many days gets files that it never had
_OPENING_KINDS = kinds_where(lambda kind: kind.affects_the_opening)


def queue_issues(index_ids: Iterable[str], cause: int | None) -> None:
    """For the last close of each."""
    enqueue_all(_job(index_id, cause, None) for index_id in index_ids)


def _job(index_id: str, cause: int | None, since: date | None) -> Job:
    return Job(kind=ISSUE, subject=index_id, requested_by=CLERK, cause=cause, arguments={"since": since and str(since)})


@receiver(runs_published)
def _follow_runs(published: list[Published], **_: Any) -> None:
    def since(run: Run, before: Index) -> date | None:
        """A restatement may change the opening file of the day before it too."""
        if not run.publishes:
            return None
        return (run.opening_day or EARLIEST_DATE) + ONE_DAY * (run.opening_day == before.last_date)

    enqueue_all(
        _job(run.index_id, run.position, since(run, before)) for run, before in published if not before.is_draft
    )


@receiver(data_checked)
def _follow_data(since: int | None = None, through: int | None = None, **_: Any) -> None:
    """The next opening and the coming actions change with the data, and with the findings on it."""
    if since is None or through is None:
        return
    findings = Finding.objects.filter(Q(raised_by__gt=since) | Q(closed_by__gt=since), kind="actions")
    changed = [DataChange(through, "actions", each.names, each.date, each.date) for each in findings]
    if not (changed := [*changed, *touches(since, LoadsKnown(through), _OPENING_KINDS)]):
        return
    running = Index.objects.filter(stage__in=Index.RUNNING).select_related("current_definition")
    # An index whose close is due gets new files after that close.
    between_closes = running.exclude(close__due_at__lte=timezone.now(), close__after_run=F("last_run_id"))
    queue_issues([index.id for index in between_closes.iterator(500) if reads_any(index, changed)], through)


@handles(ISSUE)
def _issue(job: Job) -> str:
    index = Index.named(job.subject)
    assert index.last_date is not None
    days, issued, problem = _days(index, date.fromisoformat(job.arguments["since"] or str(index.last_date))), 0, ""
    known_at = check_new_data()
    have_files = FileIssue.objects.filter(index=index, day__in=days).values_list("day", flat=True)
    published = set(levels_of(index.id, known_at).filter(date__in=days).values_list("date", flat=True))
    for done, day in enumerate(days, start=1):
        files = EndOfDayFiles(index, day, known_at)
        if index.stage in Index.RUNNING and (day == index.last_date or day not in have_files):
            notice_rebalances(files)
            notice_adjustments(files)
            _tell_of_doubts(files)
            problem = files.problem
        issued += bool(
            issue_files(files, job.cause) if day in published else withdraw_files(index.id, day, known_at, job.cause)
        )
        if done < len(days):
            report_progress(done / len(days))
    if problem:
        raise CalculationError(f"The files have no opening composition, and the next close would fail: {problem}")
    return f"Issued the files of {issued:,} of {len(days):,} days"


def _tell_of_doubts(files: EndOfDayFiles) -> None:
    for finding in files.doubts:
        text = "Clients are not told of it until its finding is decided."
        path = reverse("finding", args=[finding.id])
        tell_operations_daily("A coming corporate action is in doubt", text, path, f"finding {finding.id}")


def _days(index: Index, since: date) -> list[date]:
    assert index.last_date is not None
    had_files = FileIssue.objects.filter(index=index, day__gte=since).values_list("day", flat=True)
    recent = levels_of(index.id, first=max(since, index.last_date - _BACKFILL)).values_list("date", flat=True)
    if first := FileIssue.objects.filter(index=index).aggregate(first=Min("day"))["first"]:
        recent = recent.filter(date__gte=first)
    return [day for day in sorted({*had_files, *recent, index.last_date}) if not index.is_imported(day)]
