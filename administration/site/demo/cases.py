"""A finished restatement, an open case, a consultation and a terminated index."""

from datetime import date

from django.db.models import F

from administration.closing.models import Close
from administration.closing.scheduling import start_due_closes
from administration.closing.signing import sign_off
from administration.indices import jobs
from administration.indices.definitions import defining
from administration.indices.models import Index
from administration.ingestion import intake
from administration.ledger.log import Act, head_position
from administration.ledger.queue import wait_for
from administration.marketdata import entries
from administration.marketdata.kinds.prices import PRICES
from administration.marketdata.market import LedgerMarket
from administration.site.demo.market import ALWAYS_TRADED, session_before_last, session_near
from governance.approvals import voting
from governance.approvals.models import Proposal
from governance.cases.models import Case
from governance.cases.steps import take_as
from governance.lifecycle.going_live import propose_going_live
from governance.selection.family import Family

_OPERATIONS = "operations"
_DECREMENT = """id = "{id}"
name = "Demo United States 1500, less {points} points"
description = "A synthetic index less a fixed number of points a year."
currency = "USD"
calendar = "XNYS"
start_date = {start}
start_level = 1000
hours = {{ open = 09:30:00, close = 17:00:00, zone = "America/New_York" }}
rounding = {{ level = 2 }}

[blocks.decrement]
type = "decrement"
underlying = {{ index = "us1500-tr" }}
form = "points"
amount = {points}
day_count = "act/360"
"""
_ROUND_THE_CLOCK = f"""id = "demo-round-the-clock"
name = "Demo Round the Clock"
description = "A synthetic token that trades every day, less 1% a year."
currency = "USD"
calendar = "daily"
start_date = 2024-01-01
start_level = 1000
hours = {{ open = 00:00:00, close = 23:59:00, zone = "UTC" }}
rounding = {{ level = 2 }}

[blocks.fee]
type = "fee"
underlying = {{ series = "{ALWAYS_TRADED}" }}
percent = 1
day_count = "act/365"
"""


def describe(index_id: str) -> None:
    texts = {
        "measures": Index.named(index_id).definition.description or "A synthetic market.",
        "rationale": "It shows how the platform works.",
        "limitations": "Every price is synthetic, so no contract should refer to it.",
        "esg": "It pursues no such aim.",
    }
    take_as(_OPERATIONS, "statement", Index.named(index_id), reason="For its launch", **texts)


def launch(index_id: str) -> None:
    describe(index_id)
    _approve(propose_going_live(index_id, session_near("XNYS", -300), Act(_OPERATIONS, "Demonstration")))


def seed() -> None:
    """An interrupted demo keeps the cases that it has."""
    if not Index.objects.filter(id="demo-less-50").exists():
        _terminate(_decrement("demo-less-3000", 3000))
        _consult(_decrement("demo-less-50", 50))
        _restate()
        _leave_a_case_open()
        _open_round_the_clock()
        _run_by_themselves()


def _open_round_the_clock() -> None:
    defining.define(_ROUND_THE_CLOCK, Act(_OPERATIONS, "Demonstration"))
    wait_for(jobs.queue_calculations(["demo-round-the-clock"], _OPERATIONS))
    launch("demo-round-the-clock")


def _run_by_themselves() -> None:
    """One index is left without a standing approval, so that a close waits for its sign-off."""
    for index_id in ("franklin-lcv15-er", "us1500-tr", "lloyd-tr", "demo-round-the-clock"):
        take_as(_OPERATIONS, "standing-approval", Index.named(index_id), whole_family=True, reason="Its checks suffice")
        proposal = Proposal.objects.latest("position")
        voting.vote(proposal.position, proposal.version, True, Act("second-operations", "Reviewed"))
        take_as(_OPERATIONS, "make-public", Index.named(index_id), reason="Its licensees asked for it")
    start_due_closes()


def _decrement(index_id: str, points: int) -> Index:
    source = _DECREMENT.format(id=index_id, points=points, start=session_near("XNYS", -400))
    defining.define(source, Act(_OPERATIONS, "Demonstration"))
    wait_for(jobs.queue_calculations([index_id], _OPERATIONS, session_near("XNYS", -350)))
    launch(index_id)
    _publish_through(index_id, session_before_last("XNYS"))
    return Index.named(index_id)


def _publish_through(index_id: str, day: date) -> None:
    """On its way to zero an index moves beyond its tolerance, so each of its last closes needs a sign-off."""
    waiting = Close.objects.filter(index_id=index_id, status=Close.Status.TO_SIGN_OFF, day__lte=day)
    while True:
        wait_for(jobs.queue_calculations([index_id], _OPERATIONS, day))
        if (close := waiting.filter(after_run=F("index__last_run_id")).first()) is None:
            return
        sign_off(index_id, close.state, Act("second-operations", "The decrement explains the move"))


def _terminate(index: Index) -> None:
    take_as(_OPERATIONS, "put-termination", _last("termination"), final_day=index.last_date, reason="Its level is zero")
    _approve(Proposal.objects.latest("position"))


def _consult(index: Index) -> None:
    source = index.current_definition.source.replace("act/360", "act/365")
    take_as(
        _OPERATIONS, "change", index, definition=source, is_material=True, reason="To match the notes that refer to it."
    )
    take_as(_OPERATIONS, "consult", case := _last("methodology change"), reason="Would the new day count harm you?")
    take_as("data-client", "comment", case, reason="Please leave a month between the notice and the change.")


def _restate() -> None:
    day = session_near("XNYS", -12)
    quote = LedgerMarket(head_position()).prices.latest(".US400T", day)
    assert quote is not None
    row = {"date": day, "instrument": ".US400T", "close": round(quote.value * 1.02, 4)}
    delivery = intake.delivery_of([entries.typed(PRICES, [row], "corrected-mid-caps")])
    wait_for(intake.load(delivery, Act(_OPERATIONS, "The vendor corrected one close"))[1])
    take_as(
        _OPERATIONS,
        "decide",
        _last("correction"),
        decision="restate",
        reason="One close of the mid caps was 2% too low.",
    )
    _approve(Proposal.objects.latest("position"))


def _leave_a_case_open() -> None:
    stock = min(name for name in Family.named("lloyd").drifted_weights[1] if name.startswith("US"))
    dividend = {"ex_date": session_near("XNYS", -20), "instrument": stock, "type": "special_dividend", "amount": 4}
    wait_for(intake.enter(entries.announcement(dividend), Act(_OPERATIONS, "The vendor had missed it"))[1])


def _last(kind: str) -> Case:
    return Case.objects.filter(kind=kind).latest("position")


def _approve(proposal: Proposal) -> None:
    voting.vote(proposal.position, proposal.version, True, Act("committee-member", "Reviewed"))
