"""One attempt at one close: its underlyings, its inputs, the checks, and the sign-off."""

from datetime import datetime

from django.utils import timezone

from administration.closing.events import CloseSignedOff
from administration.closing.inputs import Shortfall, shortfall_of
from administration.closing.models import Close
from administration.closing.timetable import CLERK
from administration.indices.models import Announcement, Index
from administration.indices.runs.calculating import one_more_day
from administration.indices.runs.calculation_range import underlyings_behind
from administration.indices.runs.holds import any_in_doubt, held_by, holding
from administration.indices.runs.publishing import PendingRun, Publication
from administration.ledger.log import Act
from administration.ledger.models import Event
from administration.marketdata.stored import LoadsKnown
from calculation.errors import MissingDataError

Status = Close.Status
FOLLOWS = "It follows"


class StopError(Exception):
    """The close cannot go out yet."""

    def __init__(self, status: Status, detail: str, retry_at: datetime | None = None, lacks_data: bool = False) -> None:
        self.status, self.detail, self.retry_at, self.lacks_data = status, detail, retry_at, lacks_data


def attempt(close: Close, known: LoadsKnown) -> Publication:
    """What may go out, or else StopError. `known` has been through the checks."""
    index, day, version = close.index, close.day, close.definition
    assert day is not None and version is not None
    if behind := underlyings_behind(version.definition, day, known.position):
        detail = f"{FOLLOWS} {', '.join(behind)}, which must be published first."
        if close.cut_off_at and timezone.now() < close.cut_off_at:
            raise StopError(Status.WAITING, detail, close.cut_off_at)
        raise StopError(Status.LATE, detail)
    try:
        stretch, unapplied_from = one_more_day(index, version, day, known)
    except MissingDataError as error:
        _wait_for_inputs(close, f"{error}.")
        raise
    shortfall = shortfall_of(stretch)
    if shortfall.is_awaited:
        _wait_for_inputs(close, str(shortfall))
    if any_in_doubt(known) and (findings := holding(index, stretch.market.loads.asked, day, known.position)):
        raise StopError(Status.HELD, f"{held_by(index.id, findings)}.")
    reason, cause = _approval(close, stretch, shortfall)
    reason += ", with last values after the cut-off" * shortfall.is_awaited
    return Publication(
        index, stretch, Act(CLERK, reason), cause, on_latest_data=True, marks={"unapplied_from": unapplied_from}
    )


def _wait_for_inputs(close: Close, detail: str) -> None:
    assert close.late_at is not None and close.cut_off_at is not None
    if (now := timezone.now()) < close.late_at:
        raise StopError(Status.WAITING, detail, close.late_at, lacks_data=True)
    if now < close.cut_off_at:
        raise StopError(Status.LATE, detail, close.cut_off_at, lacks_data=True)


def _approval(close: Close, stretch: PendingRun, shortfall: Shortfall) -> tuple[str, int]:
    """The words for the record, and the event that lets this very result go out."""
    definition, (piece,) = stretch.version.definition, stretch.pieces
    doubts = [f"{message}." for message in piece.records.get("findings", {"message": ()})["message"]]
    doubts += ["The level has reached zero."] * piece.state.ended
    if _has_unannounced_rebalance(stretch):
        doubts.append("Its rebalance was not announced.")
    if definition.underlying_indices:
        withheld = Index.objects.filter(id__in=definition.underlying_indices, withheld__contains=[close.day])
        doubts += [
            f"The level of {name} is withheld, so its last is carried."
            for name in withheld.values_list("id", flat=True)
        ]
    if shortfall.exceeds(definition.policies.carry_up_to_percent):
        doubts.append(f"{shortfall} The last values stand in.")
    if not doubts and close.standing_approval:
        return "The close, under its standing approval", close.standing_approval
    signed = Event.objects.filter(subject=close.index_id, type=CloseSignedOff.type_name, effective_date=close.day)
    if event := next((each for each in signed if each.content["state"] == piece.state.digest), None):
        return "The close, as signed off", event.position
    close.level, close.state = piece.published(definition.rounding.level)[-1], piece.state.digest
    raise StopError(Status.TO_SIGN_OFF, " ".join(doubts) or "Nothing is in doubt, but it has no standing approval.")


def _has_unannounced_rebalance(pending: PendingRun) -> bool:
    """Say whether a selection party's weights take effect at this close, although clients were not told of them."""
    definition, (piece,) = pending.version.definition, pending.pieces
    supplied = (basket for name, basket in piece.baskets.items() if definition.blocks[name].takes_supplied_weights())
    if not (days := {day for basket in supplied for day in basket.rebalanced}):
        return False
    announced = Announcement.objects.filter(family=definition.family_id, selection_day__in=days)
    return days != set(announced.values_list("selection_day", flat=True))
