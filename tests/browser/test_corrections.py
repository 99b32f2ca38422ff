from playwright.sync_api import expect

from administration.ingestion import intake
from tests.support.books import OPERATOR, define
from tests.support.browsing import become, calculate_on_the_worker, follow, press
from tests.support.equities import INSTRUMENTS, equity, weights
from tests.support.governing import go_live, last_case, levels, take
from tests.support.markets import closes, reading
from tests.support.people import account, committee_and_staff


def vote(page, who, verdict, proposal):
    become(page, who)
    follow(page, "Approvals", proposal)
    page.get_by_label("Reason").fill("Reviewed")
    press(page, verdict)


def take_step(page, title):
    follow(page, title)
    page.locator("[name=reason]").fill("Two weights were transposed")
    press(page, title)


def test_transposed_weights_are_rejected_reopened_and_restated(page, tmp_path):
    committee_and_staff()
    for role in ("submitter", "approver"):
        account(role, family="test")
    define(blocks=equity(return_type="price"), start_level="300")
    prices = closes(A=[10, 11], B=[20, 20], C=[40, 42])
    files = {"instruments": INSTRUMENTS, "prices": prices, "weights": weights(d1="A .2 B .6 C .2")}
    intake.load(intake.delivery_of([reading(*each) for each in files.items()]), OPERATOR)
    calculate_on_the_worker("test")
    go_live("test")
    take("make-public", "test")
    (right := tmp_path / "right.csv").write_text("instrument,weight\nA,0.6\nB,0.2\nC,0.2\n")

    become(page, "submitter")
    follow(page, "Selections")
    follow(page, "Correct the weights")
    page.get_by_label("File").set_input_files(right)
    page.get_by_label("Reason").fill("Two weights were transposed")
    press(page, "Submit")
    expect(page.get_by_text("It corrects the weights of 2024-01-01")).to_be_visible()
    vote(page, "approver", "Approve", "Approve the correcting submission")
    vote(page, "operations", "Accept", "Accept the correcting submission")
    follow(page, "Open correction cases")
    for _ in range(60):  # The worker opens the case.
        if page.get_by_role("link", name="Correction of test").count():
            break
        page.wait_for_timeout(500)
        page.reload()
    follow(page, "Correction of test")
    expect(page.get_by_role("row", name="test Reject the change 2024-01-03 309.00")).to_be_visible()
    take_step(page, "Give notice of the review")
    page.goto("/public/indices/test/")
    expect(page.get_by_text("The levels from 2024-01-01 are under review")).to_be_visible()

    take("decide", last_case(), decision="reject")
    vote(page, "committee-member", "Approve", "Reject the change")
    become(page, "operations")
    follow(page, "Cases", "Correction of test")
    take_step(page, "Reopen the case")
    take_step(page, "Propose a decision")
    vote(page, "committee-member", "Approve", "Restate the levels")
    page.goto("/public/notices/")
    follow(page, "Restatement")
    expect(page.get_by_text("was 309.00, now 321.00")).to_be_visible()
    assert levels() == [300, 321]
