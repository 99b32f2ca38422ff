"""Corporate actions that cannot be what they say."""

from collections.abc import Iterator

from administration.marketdata.calendar_library import library_calendar
from administration.marketdata.checks.scope import Found, Scope
from calculation.arrays import ONE_DAY
from calculation.corporate_actions.table import Effect
from calculation.errors import MissingDataError
from calculation.market.actions import Action

UNKNOWN_OTHER, SHUT = "action_names_unknown", "action_on_shut_day"


def implausible_actions(scope: Scope) -> Iterator[Found]:
    actions = list(scope.actions.between(scope.first - ONE_DAY, scope.last))
    others = sorted({each.other for each in actions} - {""})
    known = {*scope.market.instruments(others), *scope.prices.columns} if others else set()
    for action in actions:
        about = f"The {action.type.replace('_', ' ')}"
        if action.other and action.other not in known:
            message = f"{about} names {action.other}, which no instruments file lists and which has no close"
            yield Found(action.ex_date, action.instrument, UNKNOWN_OTHER, message, "actions")
        listing = scope.listings.get(action.instrument)
        # A stock often leaves on the day after its last session, whatever day that is.
        if (
            listing
            and listing.exchange
            and action.rule.effect is not Effect.EXIT
            and _is_shut(listing.exchange, action)
        ):
            message = f"{about} goes ex on {action.ex_date:%A} {action.ex_date}, when {listing.exchange} is shut"
            yield Found(action.ex_date, action.instrument, SHUT, message, "actions")


def _is_shut(exchange: str, action: Action) -> bool:
    """By the planned calendar: a closure at short notice is no fault of the action."""
    decade = action.ex_date.year // 10 * 10
    try:
        return not library_calendar(exchange, decade, decade + 9).is_open(action.ex_date)
    except MissingDataError:  # Nothing is known of its holidays.
        return False
