from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from administration.indices.models import Index
from administration.indices.queries.compositions import composition_of
from administration.ledger.errors import ConflictError
from administration.ledger.log import head_position
from administration.ledger.models import Event
from administration.publication.models import Notice
from governance.approvals.models import Proposal
from governance.cases.models import Case
from governance.selection import submitting
from governance.selection.models import Submission
from tests.support.books import OPERATOR, attempt, calculate, load, work_off
from tests.support.correcting import decided, outcomes, shown, step, three_stocks, vote
from tests.support.governing import levels
from tests.support.markets import actions, closes
from tests.support.people import account, client_of, seat
from tests.support.selections import MARCH, accepted, selection, submit, trade


def correct(family, content, name="weights.csv", **more):
    sent = {"file": SimpleUploadedFile(name, content), "corrects": True, "reason": "Two weights were transposed"}
    return client_of("submitter").post(f"/api/v1/selections/{family}/submit/", sent | more)


def approve_and_accept():
    for who in ("approver", "operations"):
        assert (answer := vote(who)).status_code == 200, answer.text


def statuses():
    return list(Submission.objects.order_by("position").values_list("status", flat=True))


@pytest.fixture
def transposed(people):
    """A rises by 10% and C by 5%. That is 3% with A at a fifth, and 7% with A at three fifths."""
    three_stocks("A .2 B .6 C .2", A=(10, 11), C=(40, 42))
    for role in ("submitter", "approver"):
        account(role, family="test")


RIGHT = b"instrument,weight\nA,0.6\nB,0.2\nC,0.2\n"


def test_transposed_weights_are_corrected_through_the_party_and_a_case(transposed):
    assert client_of("submitter").get("/api/v1/selections/test/").json()["correctable_days"] == ["2024-01-01"]
    assert correct("test", RIGHT).status_code == 201
    assert dict(Proposal.objects.get().impact)["Corrected weights"] == "A from 20% to 60%, B from 60% to 20%"
    load(prices=closes(3, A=[11], B=[20], C=[42]))
    calculate()
    assert (statuses(), outcomes()) == (["submitted"], [])
    approve_and_accept()
    load(prices=closes(4, A=[11], B=[20.2], C=[42]))
    assert attempt()[0].status == "held"  # It would go on from the wrong weights.
    assert (levels(), statuses()) == ([300, 309, 309], ["accepted"])
    assert shown()["sections"]["test: old against new"]["rows"][0][:3] == ["2024-01-02", "309.00", "321.00"]
    assert shown()["sections"]["Causes"]["rows"][0][3].endswith("transposed: A from 20% to 60%, B from 60% to 20%")
    decided("restate")
    calculate()
    assert (levels(), statuses(), outcomes()) == ([300, 321, 321, 321.6], ["effective"], ["Restated"])
    assert Event.objects.filter(type="discretion.used").get().reason == "Two weights were transposed"


def test_rejected_weights_can_be_restated_after_all(transposed):
    correct("test", RIGHT)
    approve_and_accept()
    decided("reject")
    assert (levels(), statuses()) == ([300, 309], ["accepted"])
    step("reopen")
    decided("restate")
    assert levels() == [300, 321]


def test_a_correction_needs_a_reason_and_a_day_that_had_weights(transposed):
    assert correct("test", RIGHT, reason="").status_code == 400
    assert "no weights to correct for 2024-01-02" in correct("test", RIGHT, selection_day="2024-01-02").text
    assert statuses() == []


def test_the_same_weights_again_open_no_case(transposed):
    correct("test", b"instrument,weight\nA,0.2\nB,0.6\nC,0.2\n")
    approve_and_accept()
    assert (outcomes(), Index.named("test").unapplied_from) == ([], None)


def test_a_correction_is_typed_into_the_portal(transposed):
    party, address = client_of("submitter"), "/admin/selections/test/submit/?day=2024-01-01&correct=yes"
    assert address.replace("&", "&amp;") in party.get("/admin/selections/test/").text
    assert 'value="0.6"' in party.get(address + "&typed=yes").text
    cells = {"cell-instrument": ["A", "B", "K"], "cell-weight": ["60%", "20%", "20%"], "submit": "", "reason": "A slip"}
    load(prices=closes(K=[5, 5]))
    assert party.post(address + "&typed=yes", cells).status_code == 302
    approve_and_accept()
    decided("restate")
    assert levels() == [300, 318]
    assert "its corrected constituents include K and exclude C." in Notice.objects.get().text


def newcomer(day):
    held = composition_of(Index.named("lloyd-tr"), day, "close", head_position())
    return next(each.weight for each in held if each.instrument == "NEWCOMER")


def test_a_scheduled_selection_is_corrected_under_its_mandate(lloyd, flat_prices):
    seat("committee-member")
    accepted(submit())
    trade(MARCH, "2024-03-07")
    refused = correct("lloyd", selection(NEWCOMER={"weight": 0.5}), "march.xlsx")
    assert (refused.status_code, refused.json()["code"]) == (400, "breach")
    assert correct("lloyd", selection(NEWCOMER={"weight": 0.035}), "march.xlsx").status_code == 201
    approve_and_accept()
    assert newcomer(date(2024, 3, 7)) == pytest.approx(0.03125, abs=1e-6)
    decided("restate")
    assert (newcomer(date(2024, 3, 7)), statuses()) == (pytest.approx(0.035, abs=1e-6), ["superseded", "effective"])


def test_an_announced_selection_is_corrected_before_its_rebalance_with_no_case(lloyd, flat_prices):
    first = accepted(submit())
    trade(MARCH, "2024-03-04")
    submitting.announce(first.position, OPERATOR)
    with pytest.raises(ConflictError, match="only a correction"):
        submit()
    correct("lloyd", selection(NEWCOMER={"weight": 0.035}), "march.xlsx")
    approve_and_accept()
    trade("2024-03-05", "2024-03-07")
    assert newcomer(date(2024, 3, 7)) == pytest.approx(0.035, abs=1e-6)
    assert (statuses(), Case.objects.count()) == (["superseded", "effective"], 0)


def test_a_submission_that_a_later_action_made_invalid_says_so_before_anyone_approves_it(lloyd, mailoutbox):
    waiting, approver = submit(), client_of("approver")

    def warnings():
        page, through_api = (approver.get(f"/{each}/submissions/{waiting.position}/") for each in ("admin", "api/v1"))
        return (
            "made this submission invalid" in page.text,
            [each["value"] for each in through_api.json()["breaches"]],
            "No longer valid" in dict(Proposal.objects.earliest("position").impact),
        )

    assert warnings() == (False, [], False)
    load(actions=actions("2024-03-01,S04,delisting"))
    assert warnings() == (True, ["left on 2024-03-01"], True)
    assert any("made invalid" in mail.subject and mail.to == ["submitter@example.invalid"] for mail in mailoutbox)
    assert (vote("approver").json()["code"], statuses()) == ("breach", ["submitted"])
    load(actions="ex_date,instrument,type,status\n2024-03-01,S04,delisting,cancelled")
    work_off()
    assert (warnings(), vote("approver").status_code) == ((False, [], False), 200)
