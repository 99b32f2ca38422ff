"""Emailing operations about the closes that need a person: once for each day and kind of trouble."""

from datetime import date

from django.db import transaction
from django.db.models import CharField, F, Func, Value
from django.db.models.functions import Cast
from django.urls import reverse

from administration.accounts.jobs import send_email
from administration.accounts.models import User
from administration.closing.models import Close
from administration.closing.timetable import CLERK
from administration.indices.models import Index
from administration.ledger.locks import locked
from administration.web.access import Power

_TITLES = {
    Close.Status.FAILED: "Failed",
    Close.Status.HELD: "Held by a finding",
    Close.Status.LATE: "Inputs are late",
    Close.Status.TO_SIGN_OFF: "To sign off",
}


def tell_operations() -> None:
    """Send one email for all the closes that came to the same trouble since the last email."""
    with locked("closes"), transaction.atomic():
        for status, title in _TITLES.items():
            stopped = Close.objects.filter(status=status, job=None, index__stage=Index.Stage.LIVE)
            untold = stopped.exclude(told__contains=[status])
            if rows := list(untold.order_by("index_id").values_list("index_id", "index__family", "day")):
                _tell(title, rows)
                untold.filter(index_id__in=[row[0] for row in rows]).update(
                    told=Func(F("told"), Cast(Value(status.value), CharField()), function="array_append")
                )


def _tell(title: str, rows: list[tuple[str, str, date | None]]) -> None:
    for user in User.objects.filter(is_active=True):
        if own := [(name, day) for name, family, day in rows if user.reach(Power.OPERATE).includes(family)]:
            more = f" and {len(own) - 1:,} more" if len(own) > 1 else ""
            text = "\n".join(f"The close of {name}{f' on {day}' if day else ''}" for name, day in own)
            send_email([user], f"{title}: {own[0][0]}{more}", text, reverse("today"), "closes", CLERK)
