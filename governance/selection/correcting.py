"""Corrected weights for a rebalance that has passed. They change no level until a correction case is decided."""

from datetime import date

from django.db.models import Q

from administration.indices.events import LevelsQueried
from administration.indices.models import Index, Run
from administration.ledger.log import Act, append
from governance.selection.family import Family
from governance.selection.models import Submission


def put_under_review(family: Family, submission: Submission, takes_effect: date, load: int, act: Act) -> None:
    """Name the new weights as the cause of a correction, for each running index that has rebalanced on the old ones."""
    for index in Index.objects.filter(family=family.id, stage__in=Index.RUNNING, last_date__gte=takes_effect):
        if index.definition.supplied_block:
            first = min(submission.selection_day, index.unapplied_from or date.max)
            append(LevelsQueried(index=index.id, causes=[load]), act, index.id, first, submission.position)


def is_taken_up(family: Family, submission: Submission, takes_effect: date) -> bool:
    """Say whether every index has calculated a correction's rebalance since it was accepted."""
    covers_it = Q(opening_day__lt=takes_effect) | Q(opening_day=None)
    runs = Run.objects.filter(covers_it, index__in=family.governing, position__gt=submission.advanced_by)
    return runs.values("index").distinct().count() == len(family.governing)
