from typing import Any

from django.dispatch import receiver

from administration.indices.models import Index
from administration.indices.runs.publishing import Published, runs_published
from administration.ledger.log import Act
from governance.cases.handling import case_closed
from governance.cases.models import Case
from governance.lifecycle.consulting import TERMINATION
from governance.lifecycle.terminating import CLERK, finish_due, open_termination
from governance.selection.deadlines import eligible_for_termination
from governance.selection.family import Family


@receiver(runs_published)
def follow_runs(published: list[Published], **_: Any) -> None:
    for run in (each.run for each in published if each.run.ended):
        open_termination([Index.named(run.index_id)], Act(CLERK, f"A level reached zero on {run.last_day}."))
    finish_due()


@receiver(case_closed)
def follow_correction(case: Case, **_: Any) -> None:
    if case.kind != TERMINATION:
        finish_due()


@receiver(eligible_for_termination)
def follow_misses(family: Family, count: int, **_: Any) -> None:
    open_termination(family.governing, Act(CLERK, f"The selection party has missed {count} selections in a row."))
