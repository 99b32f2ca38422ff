"""Emailing operations about held intraday levels: once for each index and day."""

from collections.abc import Collection
from typing import Any

from django.db import transaction
from django.urls import reverse

from administration.accounts.jobs import send_email
from administration.accounts.models import User
from administration.indices.models import Index
from administration.intraday.tolerance import Hold
from administration.web.access import Power
from administration.web.redis_client import redis_client, redis_key

_TOLD = "intraday:told"


def tell_operations(holds: Collection[Hold]) -> None:
    """Send one email for all the levels that have gone beyond their tolerance since the last email."""
    if not (beyond := sorted(each for each in holds if each.is_beyond_tolerance)):
        return
    told: Any = redis_client().hmget(redis_key(_TOLD), [each.index_id for each in beyond])
    if not (untold := [each for each, day in zip(beyond, told, strict=True) if day != each.day.encode()]):
        return
    families = dict(Index.objects.filter(id__in=[each.index_id for each in untold]).values_list("id", "family"))
    with transaction.atomic():
        for user in User.objects.filter(is_active=True):
            reach = user.reach(Power.OPERATE)
            if own := [each for each in untold if reach.includes(families[each.index_id])]:
                more = f" and {len(own) - 1:,} more" if len(own) > 1 else ""
                text = "\n".join(
                    f"{each.index_id} is at {each.level}, {each.change:+.2%} on its last close" for each in own
                )
                title = f"Intraday level held: {own[0].index_id}{more}"
                send_email([user], title, text, reverse("intraday-checks"), "intraday", "system:intraday")
    redis_client().hset(redis_key(_TOLD), mapping={each.index_id: each.day for each in untold})
