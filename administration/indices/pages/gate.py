"""Shows what the gate found, on the sign-off page and on the page of a run."""

from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any

from django.utils.safestring import SafeString

from administration.ledger.models import Event
from administration.web.tables import Column, table
from administration.web.tags import badge, link

_DAYS_SHOWN = 5


def checks_table(checks: Iterable[Mapping[str, str]]) -> SafeString:
    """List the gate's results, those that did not pass first."""
    columns = [
        Column("Check", _name),
        Column("Outcome", lambda check: badge(check["outcome"])),
        Column("What it found", itemgetter("detail")),
    ]
    return table(columns, sorted(checks, key=lambda check: check["outcome"] == "passed"))


def gate_of_run(position: int) -> list[tuple[str, str, SafeString]]:
    """Return the day, the signers and the checks of a run's last days, latest first."""
    records = Event.objects.get(position=position).content.get("gate", [])[-_DAYS_SHOWN:]
    return [(each["day"], ", ".join(each["signers"]), checks_table(each["checks"])) for each in reversed(records)]


def _name(check: Mapping[str, str]) -> Any:
    kind, _, number = check["check"].partition(" ")
    return link("Four eyes", "choice", number) if kind == "choice" else check["check"].capitalize()
