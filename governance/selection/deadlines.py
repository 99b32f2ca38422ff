"""What the clock calls for on a live family: reminders, misses, and the yearly review of its lists."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from django.db.models import QuerySet
from django.dispatch import Signal
from django.urls import reverse

from administration.accounts.jobs import notify
from administration.accounts.managing import holders
from administration.indices.models import Index
from administration.ledger.errors import NotFoundError
from administration.ledger.log import Act, append, writing
from administration.ledger.models import Event
from administration.ledger.visibility import family_subject
from administration.web.access import Power, Reach
from calculation.schedules import Rebalance
from governance.selection import events, submitting
from governance.selection.family import Family
from governance.selection.models import Miss, Submission
from governance.selection.reactions import CLERK

_LOOK_AHEAD, _A_YEAR = timedelta(days=30), timedelta(days=365)
eligible_for_termination = Signal()


def watch(now: datetime) -> None:
    """Safe to repeat, and to run from two schedulers."""
    for family in Family.all_within(Reach(everything=True)):
        if family.governing[0].stage in Index.RUNNING:
            went_live = Event.objects.get(position=min(index.live_since or 0 for index in family.governing)).recorded_at
            for rebalance in family.selections(went_live.date() - timedelta(days=1), now.date() + _LOOK_AHEAD):
                if family.close_of(rebalance.selection_day) > went_live:
                    with writing():
                        _watch(family, rebalance, now)


def _watch(family: Family, rebalance: Rebalance, now: datetime) -> None:
    day, subject, portal = rebalance.selection_day, family_subject(family.id), reverse("family", args=[family.id])
    sent, deadline = Submission.objects.filter(family=family.id, selection_day=day), family.close_of(day)
    if now < deadline:
        due = [hours for hours in family.mandate.reminder_hours if deadline - now <= timedelta(hours=hours)]
        key = f"reminder {family.id} {day} {min(due, default=0)}"
        standing = sent.filter(status__in=(*Submission.UNDECIDED, *Submission.IN_FORCE))
        if due and not standing.exists() and not Event.objects.filter(idempotency_key=key).exists():
            event = append(
                events.PartyReminded(family=family.id, hours_before=min(due)), Act(CLERK, key=key), subject, day
            )
            party = [*holders(Power.SUBMIT, family.id), *holders(Power.APPROVE_SELECTIONS, family.id)]
            notify(
                party,
                f"The selection of {family.id} is due on {day}",
                f"The deadline is {deadline:%Y-%m-%d %H:%M} {deadline.tzinfo}.",
                portal,
                event,
            )
        return
    # Until the rebalance, a late submission can still be accepted.
    approved = (len(submitting.proposals_of(each)) > 1 for each in sent.filter(late=False))
    answered = any(approved) or sent.filter(status__in=Submission.IN_FORCE).exists()
    if (
        answered
        or now < family.close_of(rebalance.rebalance_day)
        or Miss.objects.filter(family=family.id, selection_day=day).exists()
    ):
        return
    count = family.misses_in_a_row(day) + 1
    missed = append(events.SelectionMissed(family=family.id, in_a_row=count), Act(CLERK), subject, day)
    notify(
        holders(Power.CORRESPOND, family.id),
        f"{family.id} missed its selection of {day}",
        f"That is {count} in a row.",
        portal,
        missed,
    )
    if count == family.mandate.misses_to_terminate:
        event = append(events.EligibleForTermination(family=family.id), Act(CLERK), subject, day, missed.position)
        text = f"Its selection party has missed {count} selections in a row."
        notify(holders(Power.OVERSEE, family.id), f"{family.id} is eligible for termination", text, portal, event)
        eligible_for_termination.send(Family, family=family, count=count)


def list_reviews() -> QuerySet[Event]:
    return Event.objects.filter(type=events.ListReviewed.type_name)


def list_reviews_due(family: Family, reviews: Iterable[Event] | None = None) -> dict[str, date]:
    """By list: a year after it was last changed or reviewed."""
    due = {
        name: max(version.since for version in versions) + _A_YEAR for name, versions in family.mandate.lists.items()
    }
    for event in list_reviews() if reviews is None else reviews:
        if event.subject == family_subject(family.id) and (name := event.content["name"]) in due:
            due[name] = max(due[name], event.recorded_at.date() + _A_YEAR)
    return due


def record_list_review(family: Family, name: str, act: Act) -> None:
    act.require_reason()
    if name not in family.mandate.lists:
        raise NotFoundError(f"{family.id} has no list {name}")
    append(events.ListReviewed(family=family.id, name=name), act, family_subject(family.id))
