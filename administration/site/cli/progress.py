from collections.abc import Sequence

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from administration.ledger.models import Job
from administration.ledger.queue import wait_for
from administration.site.cli.terminal import say
from calculation.errors import IndexLedgerError


def wait_and_report(jobs: Sequence[Job], list_outcomes: bool = True) -> None:
    if not jobs:
        return
    console = Console(stderr=True)
    columns = (TextColumn("Calculating"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, disable=list_outcomes and not console.is_terminal) as progress:
        bar = progress.add_task("", total=len(jobs))
        finished = wait_for(jobs, lambda count: progress.update(bar, completed=count))
    for job in finished:
        if list_outcomes and job.status == Job.Status.DONE:
            say(f"{job.subject}: {job.outcome}")
    if failures := [f"{job.subject}: {job.outcome}" for job in finished if job.status != Job.Status.DONE]:
        raise IndexLedgerError("\n".join(failures))
