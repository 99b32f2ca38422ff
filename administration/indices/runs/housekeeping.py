"""Dropping the kept states that a replay can bring back quickly. They would outgrow the ledger itself."""

from datetime import timedelta
from itertools import islice

from django.db.models import F
from django.utils import timezone

from administration.indices.models import CachedState, Run
from administration.ledger.log import position_at

_KEPT_FOR, _LOOKED_BACK = timedelta(days=14), timedelta(days=7)
_KEPT_DAYS_OF_A_MONTH = 4  # so that each month keeps one, whatever its weekend and holiday


def discard_old_states() -> None:
    """Drop the states of one-day runs that are some weeks old, apart from each index's last and each month's first."""
    cut = timezone.now() - _KEPT_FOR
    first, last = (position_at(each.isoformat()) for each in (cut - _LOOKED_BACK, cut))
    old = Run.objects.filter(position__gt=first, position__lte=last, first_day=F("last_day"))
    old = old.filter(last_day__day__gt=_KEPT_DAYS_OF_A_MONTH).exclude(index__last_run=F("position"))
    digests = (digest for states in old.values_list("states", flat=True).iterator() for digest in states.values())
    while batch := list(islice(digests, 1000)):
        CachedState.objects.filter(sha256__in=batch).delete()
