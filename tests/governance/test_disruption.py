from datetime import date

import pytest

from administration.indices.models import Index
from administration.indices.queries.compositions import composition_of
from administration.indices.queries.explaining import explain
from administration.indices.queries.levels import levels_of
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, head_position
from administration.ledger.models import Event
from administration.web.access import ForbiddenError
from governance.approvals import voting
from governance.approvals.models import Proposal
from governance.cases.models import Case
from tests.support.books import attempt, calculate, calculate_and_sign, define, load
from tests.support.equities import equity, shares
from tests.support.governing import approve, decide, go_live, last_case, levels, take
from tests.support.markets import actions, closes, jan

LISTED = 'selection = { candidates = ["A", "B"] }\nschedule = { day = "first friday" }'


@pytest.fixture
def halt(people):
    """5 A and 10 B, equally weighted again on the first Friday. A is halted from the fourth."""
    define(
        blocks=equity(weighting='method = "equal"', more=LISTED),
        start_level="1000",
        start_date="2024-01-02",
        calendar='"XPAR"',
    )
    load(instruments="instrument,currency,exchange\nA,EUR,XPAR\nB,EUR,XPAR", prices=closes(2, A=[100, 100], B=[50, 50]))
    calculate()
    go_live("test")
    take("declare", what="halt", code="A", since=jan(4))
    return last_case()


def measure(name, case, **terms):
    take(name, case, **terms)
    approve()


def test_carrying_prices_needs_a_second_person_and_releases_the_close(halt):
    load(prices=closes(4, B=[51]))
    assert attempt()[0].status == "held"
    take("carry", halt, reason="The exchange halted it")
    proposal = Proposal.objects.get()
    with pytest.raises(ForbiddenError):
        voting.vote(proposal.position, proposal.version, True, Act("operations", "Mine"))
    approve()
    assert levels() == [1000, 1000, 1010]
    assert Event.objects.filter(type="discretion.used").last().reason == "The exchange halted it"


def test_a_price_is_set_by_judgement_and_a_level_is_withheld(halt):
    measure("set-price", halt, day=jan(4), price=90)
    measure("withhold", halt, index="test", day=jan(4))
    load(prices=closes(4, B=[51]))
    calculate()
    assert (levels(), Index.named("test").last_level) == ([1000, 1000], "")
    load(prices=closes(5, A=[92], B=[51]))
    calculate()
    assert levels() == [1000, 1000, 970]
    assert explain(levels_of("test").last()).contributions[0].price == pytest.approx(10 / 960)


def test_a_rebalance_is_postponed(halt):
    with pytest.raises(ConflictError, match="its next is on 2024-01-05"):
        take("postpone", halt, index="test", day=jan(4))
    measure("postpone", halt, index="test", day=jan(5))
    load(prices=closes(4, A=[100, 101, 125, 125], B=[50, 50.1, 50, 50]))
    calculate_and_sign()
    held = [shares(composition_of(Index.named("test"), jan(day), "close", head_position()))["A"] for day in (8, 9)]
    assert held == [5, 4.5]


def test_the_reviews_fall_due_and_removal_waits_for_the_sixtieth_day(halt):
    due = []
    for _ in range(3):
        due.append(Case.objects.get().due)
        take("review-disruption", halt)
    assert due == [jan(31), date(2024, 2, 28), date(2024, 3, 27)]
    with pytest.raises(ConflictError, match="2024-03-27 at the earliest"):
        take("remove", halt, day=date(2024, 3, 26))
    measure("remove", halt, day=date(2024, 3, 27))
    assert Event.objects.filter(type="action.announced").count() == 1
    take("end-disruption", halt, until=date(2024, 3, 27))
    assert Case.objects.get().status == "closed"


def test_a_closed_market_has_no_level(halt):
    take("declare", what="closure", code="XPAR", since=jan(4))
    measure("close-market", last_case(), day=jan(4))
    load(prices=closes(5, A=[102], B=[50]))
    calculate()
    assert [each.date for each in levels_of("test")] == [jan(2), jan(3), jan(5)]


def test_a_missed_split_on_a_withheld_last_day_is_corrected(halt):
    measure("withhold", halt, index="test", day=jan(4))
    load(prices=closes(4, A=[80], B=[50]))
    calculate()
    load(actions=actions("2024-01-04,A,split,,,5,4"))
    decide("restate")
    load(prices=closes(5, A=[80], B=[51]))
    calculate()
    assert levels() == [1000, 1000, 1010]
