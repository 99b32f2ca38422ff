from concurrent.futures import ThreadPoolExecutor
from datetime import date
from threading import Barrier

import pytest
from django.db import connection

from administration.accounts import managing
from administration.accounts.models import User
from administration.indices.models import Index
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act
from administration.ledger.models import Event
from administration.web.access import ForbiddenError
from calculation.errors import IndexLedgerError
from governance.approvals import committees, voting
from governance.lifecycle.going_live import propose_going_live
from tests.support.books import OPERATOR, calculate, define, load
from tests.support.governing import STATEMENT, take
from tests.support.markets import closes, decrement
from tests.support.people import INSTALLER, account, client_of, seat

MEMBERS = ("first", "second", "third")


@pytest.fixture
def proposal(ledger):
    account("operations")
    seat(*MEMBERS, quorum=2)
    define()
    load(prices=closes(A=[10, 11]))
    calculate()
    with pytest.raises(ConflictError, match="no benchmark statement"):
        propose_going_live("test", date(2024, 1, 2), OPERATOR)
    take("statement", "test", **STATEMENT)
    return propose_going_live("test", date(2024, 1, 2), OPERATOR)


def vote(proposal, voter, approves=True):
    return voting.vote(proposal.position, proposal.version, approves, Act(voter, "Reviewed")).status


def test_it_takes_effect_at_the_quorum(proposal):
    assert [vote(proposal, "first"), vote(proposal, "second", False)] == ["open", "open"]
    with pytest.raises(ConflictError, match="already"):
        vote(proposal, "first")
    assert Index.named("test").is_draft
    assert (vote(proposal, "third"), Index.named("test").stage) == ("approved", "live")


def test_it_is_rejected_once_the_quorum_is_out_of_reach(proposal):
    assert [vote(proposal, name, False) for name in MEMBERS[:2]] == ["open", "rejected"]
    assert Index.named("test").is_draft


def test_a_vote_needs_a_reason_and_a_seat(proposal):
    account("outsider", "committee-member")
    with pytest.raises(IndexLedgerError, match="reason"):
        voting.vote(proposal.position, proposal.version, True, Act("first"))
    with pytest.raises(ForbiddenError, match="Only members"):
        vote(proposal, "outsider")


def test_not_even_a_superuser_on_the_committee_approves_their_own(proposal):
    voting.withdraw(proposal.position, OPERATOR)
    User.objects.filter(username="first").update(is_superuser=True)
    own = propose_going_live("test", date(2024, 1, 2), Act("first", "Mine"))
    ballot = {"version": own.version, "approves": True, "reason": "Mine"}
    refused = client_of("first").post(f"/api/v1/proposals/{own.position}/vote/", ballot)
    assert (refused.status_code, "that they made" in refused.json()["message"]) == (403, True)


def test_an_edit_voids_earlier_approvals(proposal):
    vote(proposal, "first")
    revised = propose_going_live("test", date(2024, 1, 1), OPERATOR)
    with pytest.raises(ConflictError, match="has changed"):
        vote(proposal, "second")
    assert [vote(revised, "second"), vote(revised, "first")] == ["open", "approved"]
    assert Index.named("test").live_date == date(2024, 1, 1)


def test_what_was_approved_is_what_takes_effect(proposal):
    vote(proposal, "first")
    define(blocks=decrement(amount=50))
    with pytest.raises(ConflictError, match="definition has changed"):
        vote(proposal, "second")
    assert (Index.named("test").is_draft, proposal.votes.count()) == (True, 1)


def test_a_conflict_bars_a_vote_and_voids_one_that_was_cast(proposal):
    vote(proposal, "first")
    conflict = committees.declare_conflict("test", Act("first", "I hold a note on it"))
    assert vote(proposal, "second") == "open"
    committees.declare_conflict("", Act("third", "I advise the issuer"))
    with pytest.raises(ForbiddenError, match="conflict"):
        vote(proposal, "third")
    with pytest.raises(ForbiddenError, match="Somebody else"):
        committees.end_conflict(conflict.position, Act("first", "Sold"))


def test_the_vote_of_a_deactivated_member_no_longer_counts(proposal):
    vote(proposal, "first")
    managing.set_active("first", False, INSTALLER)
    assert vote(proposal, "second") == "open"


def test_two_approvals_at_the_same_instant_take_effect_once(transactional_db, proposal):
    vote(proposal, "first")
    together = Barrier(2)

    def race(voter):
        together.wait()
        try:
            return vote(proposal, voter)
        except ConflictError as error:
            return str(error)
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(race, MEMBERS[1:])) == ["The proposal is approved already", "approved"]
    assert Event.objects.filter(type="index.stage_changed").count() == 1
