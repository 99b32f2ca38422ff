import pytest

from administration.indices.models import Index
from administration.ingestion import intake
from administration.ledger.rebuilding import rebuild
from governance.approvals.models import Proposal
from tests.support.books import OPERATOR, calculate, load, projections, work_off
from tests.support.correcting import decided, outcomes, shown, step, three_stocks
from tests.support.governing import last_case, levels, take
from tests.support.markets import actions, closes
from tests.support.people import client_of


@pytest.fixture
def wrong_close(people):
    """A's close of 10.75 was published as 11.5: 12 × 11.5 + 6 × 20 + 1.5 × 41.333 is 320, and the right sum is 311."""
    three_stocks(A=(10, 11.5), C=(40, 41.333))
    return load(prices=closes(2, A=[10.75]))


@pytest.mark.parametrize("decision", ["reject", "forward"])
def test_a_case_that_was_not_restated_is_reopened_and_restated(wrong_close, decision):
    decided(decision)
    load(prices=closes(3, A=[10.8], B=[20.1], C=[41]))
    calculate()
    assert (levels(), shown()["steps"]) == ([300, 320, 311.7], ["remark", "reopen"])
    assert step("reopen").status_code == 200
    assert shown()["sections"]["test: old against new"]["rows"] == [["2024-01-02", "320.00", "311.00", "-281.25"]]
    before = projections()
    rebuild()
    assert projections() == before
    decided("restate")
    assert (levels(), outcomes(), Index.named("test").unapplied_from) == ([300, 311, 311.7], ["Restated"], None)
    assert step("reopen").status_code == 409


def test_a_reopened_case_outlasts_a_close_and_can_be_rejected_and_reopened_again(wrong_close):
    decided("reject")
    step("reopen")
    load(prices=closes(3, A=[10.8], B=[20.1], C=[41]))
    calculate()
    decided("reject")
    assert (outcomes(), levels()[1]) == (["Rejected"], 320)
    step("reopen")
    decided("restate")
    assert levels()[1] == 311


def test_a_case_that_is_opened_by_hand_is_joined_to_the_reopened_one(wrong_close):
    decided("reject")
    rejected = last_case()
    take("open-correction", "test")
    step("reopen", rejected)
    decided("restate", rejected)
    assert (outcomes(), levels()) == (["Restated", f"Joined to {rejected}"], [300, 311])


def test_only_the_committee_overrules_an_earlier_decision_and_compliance_signs_off_again(now, people):
    now("2024-01-02 18:00")
    three_stocks()
    load(prices=closes(2, A=[10.01]))
    assert "a second person approves" in shown()["sections"]["Impact"]["text"]
    decided("reject")
    step("sign-off", who="compliance")
    step("reopen")
    decided("restate")
    assert (Proposal.objects.latest("position").committee, levels()) == ("Oversight", [300, 300.12])
    assert "Sign off Case" in client_of("compliance").get("/admin/compliance/").text
    assert step("sign-off", who="compliance").status_code == 200


def test_a_reopened_case_closes_itself_if_a_later_restatement_took_its_change_in(wrong_close):
    decided("reject")
    rejected = last_case()
    load(actions=actions("2024-01-02,B,dividend,0.1"))
    decided("restate")
    step("reopen", rejected)
    assert (outcomes(), Index.named("test").unapplied_from) == (["No difference remains", "Restated"], None)
    assert "reopen" not in shown(rejected)["steps"]


def test_withdrawing_a_rejected_change_opens_no_case(wrong_close):
    decided("reject")
    intake.withdraw(wrong_close, OPERATOR)
    work_off()
    assert (outcomes(), Index.named("test").unapplied_from) == (["Rejected"], None)


def test_a_case_closes_itself_when_only_an_earlier_rejection_made_it_look_different(wrong_close):
    decided("reject")
    load(prices=closes(2, A=[11]))
    assert outcomes() == ["Rejected", ""]
    load(prices=closes(2, A=[11.5]))
    assert outcomes() == ["Rejected", "No difference remains"]
