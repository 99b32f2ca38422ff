from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc
from django.db.models import Q

from administration.ledger import blobs
from administration.ledger.models import Event
from administration.ledger.projecting import projects
from administration.marketdata import events
from administration.marketdata.checks.scope import Found
from administration.marketdata.decoding import key_of_names
from administration.marketdata.kinds.aliases import ALIASES
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.models import CalendarStretch, Choice, Exclusion, Finding, Load, Source, finding_id
from administration.marketdata.readers.columns import coded_names


@projects(events.DataLoaded)
def list_load(event: Event, loaded: events.DataLoaded) -> None:
    load = described(loaded, blobs.fetch_table(loaded.table), event.position)
    load.actor, load.reason, load.recorded_at = event.actor, event.reason, event.recorded_at
    load.save(force_insert=True)


def described(loaded: events.DataLoaded, table: pa.Table, position: int) -> Load:
    kind = KINDS[loaded.kind]
    span = pc.min_max(table[kind.date_column]).as_py() if kind.date_column else {}
    names = [loaded.family] if kind.by_family else sorted(coded_names(kind, table)[1])
    return Load(
        position=position,
        first_date=span.get("min"),
        last_date=span.get("max"),
        names=names,
        names_key=key_of_names(names),
        **loaded.model_dump(exclude={"reading"}),
    )


@projects(events.LoadWithdrawn)
def mark_withdrawn(event: Event, withdrawn: events.LoadWithdrawn) -> None:
    Load.objects.filter(position=withdrawn.load).update(withdrawn_at=event.position)


@projects(events.ValueDisregarded)
def list_exclusion(event: Event, value: events.ValueDisregarded) -> None:
    assert event.effective_date is not None
    Exclusion.objects.create(position=event.position, load_id=value.load, names=value.names, date=event.effective_date)


@projects(events.CalendarRecorded)
def list_calendar(event: Event, recorded: events.CalendarRecorded) -> None:
    CalendarStretch.objects.create(position=event.position, **recorded.model_dump())


@projects(events.SourceConfigured)
def list_source(event: Event, source: events.SourceConfigured) -> None:
    Source(position=event.position, **source.model_dump()).save()


@projects(events.DataChecked)
def list_findings(event: Event, checked: events.DataChecked) -> None:
    raise_findings(event, checked.raised)
    Finding.objects.filter(id__in=checked.cleared, status=Finding.Status.OPEN).update(
        status=Finding.Status.CLEARED, closed_by=event.position
    )


def raise_findings(event: Event, raised: Iterable[Found], index: str = "") -> None:
    findings = {
        finding_id(found, index): Finding(
            id=finding_id(found, index),
            date=found.day,
            instrument=found.instrument,
            check_name=found.check,
            message=found.message,
            kind=found.kind,
            names=list(found.members) or [found.instrument],
            index=index,
            raised_by=event.position,
        )
        for found in raised
    }
    renewed = ["message", "kind", "names", "status", "raised_by", "closed_by"]
    Finding.objects.bulk_create(
        findings.values(), 5000, update_conflicts=True, unique_fields=["id"], update_fields=renewed
    )


@projects(events.FindingDecided)
def close_finding(event: Event, decided: events.FindingDecided) -> None:
    Finding.objects.filter(id=decided.finding).update(status=decided.decision, closed_by=event.position)


@projects(events.ChoiceMade)
def list_choice(event: Event, made: events.ChoiceMade) -> None:
    about = {name: getattr(event, name) for name in ("position", "cause", "actor", "reason", "recorded_at")}
    Choice.objects.create(**about, **made.model_dump())


@projects(events.ChoiceApproved)
def approve_choice(event: Event, approved: events.ChoiceApproved) -> None:
    Choice.objects.filter(position=approved.choice).update(
        status=Choice.Status.APPROVED, closed_by=event.position, approver=event.actor
    )


@projects(events.LoadWithdrawn)
def withdraw_choice(event: Event, withdrawn: events.LoadWithdrawn) -> None:
    """A change of aliases stays open while a file that was read with it stands, since that keeps the names it gave."""
    waiting = Choice.objects.filter(status=Choice.Status.OPEN)
    of_aliases = waiting.filter(events=[], cause__in=Load.objects.filter(kind=ALIASES.name).exclude(withdrawn_at=None))
    unused = [each.position for each in of_aliases if not each.loads_read_with_it()]
    waiting.filter(Q(events=[withdrawn.load]) | Q(position__in=unused)).update(
        status=Choice.Status.WITHDRAWN, closed_by=event.position
    )
