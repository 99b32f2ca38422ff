"""Notices by email. Each outside reader gets one message for all that were given since the last."""

from django.db import transaction
from django.urls import reverse

from administration.accounts.jobs import send_email
from administration.accounts.models import User
from administration.indices.models import Index
from administration.publication.issuing import CLERK
from administration.publication.models import Notice, UnsentNotice
from administration.publication.visibility import as_seen
from administration.web.access import Power


def mail_notices() -> None:
    with transaction.atomic():
        unsent = list(UnsentNotice.objects.select_for_update(skip_locked=True).values_list("position", flat=True))
        if not (notices := list(Notice.objects.filter(position__in=unsent).order_by("position"))):
            return
        families = dict(Index.objects.values_list("id", "family"))
        for user in User.objects.filter(is_active=True).exclude(email=""):
            reach, staff = user.reach(Power.VIEW), user.reach(Power.OPERATE)
            seen = {name for name, family in families.items() if reach.includes(family) and not staff.includes(family)}
            if own := [as_seen(each, seen) for each in notices if not seen.isdisjoint(each.indices)]:
                title = own[0].title if len(own) == 1 else f"{len(own)} notices"
                text = "\n\n\n".join(f"{each.title}\n\n{each.text}" for each in own)
                send_email([user], title, text, reverse("notices"), "notices", CLERK, own[-1].position)
        UnsentNotice.objects.filter(position__in=unsent).delete()
