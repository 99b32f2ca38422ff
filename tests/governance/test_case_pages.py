"""What a correction case shows and tells, and how it keeps up."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from administration.ingestion import intake
from administration.marketdata.models import Finding
from administration.publication.models import Notice
from administration.publication.visibility import as_seen
from governance.approvals.models import Proposal
from governance.corrections.tasks import watch_cases
from tests.support.books import OPERATOR, calculate, define, load, work_off
from tests.support.correcting import decided, outcomes, shown, step, three_stocks, vote
from tests.support.governing import go_live, last_case, levels, take
from tests.support.markets import actions, closes, decrement
from tests.support.people import client_of

NEXT = "The next close after each decision"


@pytest.fixture
def book(people):
    """12 A, 6 B and 1.5 C."""
    three_stocks()


def define_less(**top):
    define("less", decrement('index = "test"', amount=360), start_level="300", **top)
    calculate("less")


def missed_split():
    """It gives 12.6 A, which is 6 points more."""
    return load(actions=actions("2024-01-02,A,split,,,21,20"))


def next_closes(index="test"):
    return [row[3] for row in shown()["sections"][NEXT]["rows"] if row[0] == index]


def test_a_case_shows_the_next_close_of_a_relisting_that_barely_changes_the_past(people):
    three_stocks()
    load(fx="date,base,quote,rate\n2024-01-01,EUR,SEK,10\n2024-01-02,EUR,SEK,10.01")
    load(instruments="instrument,currency,country\nA,SEK,FR")
    # Restated, it holds 120 A at 10 kronor. Rejected, its 12 A are worth a tenth: 120 / 10.01 + 180.
    assert shown()["sections"]["Impact"]["rows"][0][3] == "-4.00"
    assert next_closes() == ["299.88", "299.88", "191.99"]


@pytest.mark.parametrize("row, decision", [(0, "restate"), (1, "forward"), (2, "reject")])
def test_the_next_close_follows_the_data_and_is_what_each_decision_gives(book, row, decision):
    define_less()
    go_live("less")
    missed_split()
    assert (next_closes(), next_closes("less")) == (["306.00", "306.00", "300.00"], ["304.00", "303.98", "298.00"])
    step("decide", decision=decision)
    version = Proposal.objects.get().version
    load(prices=closes(3, A=[10.1], B=[20.2]))
    assert next_closes() == ["308.46", "308.46", "302.40"]  # 12.6 or 12 at 10.1, with 121.2 and 60
    promised = [float(next_closes(name)[row]) for name in ("test", "less")]
    assert promised[1] == [306.45, 306.43, 300.39][row]  # 305 × 308.46 / 306, 299 × 308.46 / 300 or 299 × 1.008, less 1
    assert (Proposal.objects.get().version, vote().status_code) == (version, 200)
    load(prices=closes(3, C=[40]))
    calculate("test", "less")
    assert [levels()[-1], levels("less")[-1]] == promised


def test_a_dependant_of_another_family_that_goes_live_calls_for_a_new_proposal(book):
    define_less()
    missed_split()
    step("decide", decision="restate")
    go_live("less")
    watch_cases()
    work_off()
    assert (shown()["indices"], Proposal.objects.get().status) == (["test", "less"], "withdrawn")
    decided("restate")
    assert levels("less") == [300, 305]


def test_a_case_takes_in_a_dependant_that_goes_live(book):
    define_less(family='"test"')
    missed_split()
    step("decide", decision="restate")
    go_live("less")
    watch_cases()
    work_off()
    assert (shown()["indices"], Proposal.objects.get().content["indices"]) == (["test", "less"],) * 2
    assert vote().status_code == 200
    assert (levels(), levels("less")) == ([300, 306], [300, 305])


def test_a_proposal_covers_a_dependant_that_has_only_just_gone_live(book):
    define_less()
    missed_split()
    go_live("less")
    decided("restate")
    assert levels("less") == [300, 305]


def test_a_case_says_which_finding_holds_its_restatement(people):
    three_stocks(C=(40, 40.8))
    load(prices=closes(2, C=[4080]))
    finding, page = Finding.objects.get(status="open"), f"/admin/cases/{last_case().position}/"
    address = f"/admin/findings/{finding.id}/"
    assert [each["page"] for each in shown()["holds"]] == [address]
    staff, member = (client_of(who).get(page).text for who in ("operations", "committee-member"))
    assert (address in staff, address in member, "until this finding is decided" in member) == (True, False, True)
    step("decide", decision="restate")
    proposal = f"/admin/approvals/{Proposal.objects.get().position}/"
    assert "It cannot be approved yet" in client_of("committee-member").get(proposal).text
    intake.decide(finding.id, "accepted", OPERATOR)
    assert shown()["holds"] == []


def test_a_case_that_is_opened_by_hand_leads_to_the_one_that_was_rejected(book):
    missed_split()
    decided("reject")
    rejected = last_case()
    take("open-correction", "test")
    assert [each["page"] for each in shown()["holds"]] == [f"/admin/cases/{rejected.position}/"]


def test_the_notice_lists_old_and_new_levels_and_each_reader_gets_only_their_own(book):
    define_less()
    go_live("less")
    missed_split()
    decided("restate")
    notice = Notice.objects.get()
    assert "test on 2024-01-02: was 300.00, now 306.00.\nless on 2024-01-02: was 299.00, now 305.00." in notice.text
    assert ("306.00" in as_seen(notice, ["less"]).text, "constituents" in notice.text) == (False, False)


@pytest.mark.parametrize("decision", ["restate", "forward"])
def test_the_notice_names_a_constituent_that_the_correction_removes(people, decision):
    three_stocks(A=(10, 10, 10.1), B=(20, 20, 20), C=(40, 40, 40))
    load(actions=actions("2024-01-02,C,delisting"))
    decided(decision)
    assert "test: after the close of 2024-01-03, its corrected constituents exclude C." in Notice.objects.get().text


def test_a_preview_shows_only_what_its_own_file_changes(book):
    def preview(text):
        sent = {"file": SimpleUploadedFile("prices.csv", text.encode()), "kind": "prices"}
        (found,) = client_of("operations").post("/api/v1/loads/preview/", sent).json()["levels"]
        return found["new"], found["changed"], found["largest_change"]

    missed_split()
    assert preview(closes(3, A=[10], B=[20], C=[40])) == (1, 0, None)
    assert preview(closes(2, B=[20.51])) == (0, 1, pytest.approx(3.06 / 306))


@pytest.mark.parametrize("decision, last_notice", [("restate", "restatement"), ("reject", "end of review")])
def test_public_pages_mark_a_level_under_review_once_its_notice_is_out(book, decision, last_notice):
    def marks():
        pages = ("/public/", "/public/indices/test/")
        rows = Client().get("/api/v1/public/indices/test/levels/").json()["results"]
        return (
            [each["under_review"] for each in rows],
            [
                line.split(",")[-1]
                for line in Client().get("/public/indices/test/history/").getvalue().decode().split()[1:]
            ],
            Client().get("/api/v1/public/indices/test/").json()["under_review_from"],
            ["Under review" in Client().get(page).text for page in pages],
        )

    unmarked = ([False, False], ["no", "no"], None, [False, False])
    take("make-public", "test")
    missed_split()
    assert marks() == unmarked
    step("announce-review", reason="A split may have been missed")
    assert marks() == ([False, True], ["no", "yes"], "2024-01-02", [True, True])
    assert ("test: from 2024-01-02." in Notice.objects.get().text, step("announce-review").status_code) == (True, 409)
    decided(decision)
    assert (marks(), Notice.objects.latest("position").kind) == (unmarked, last_notice)
    load(prices=closes(2, B=[20.1]))
    assert (outcomes()[-1], marks()) == ("", unmarked)


def test_clients_are_told_when_an_announced_review_ends_by_itself(book):
    cause = missed_split()
    step("announce-review")
    intake.withdraw(cause, OPERATOR)
    work_off()
    assert Notice.objects.latest("position").text.endswith("The published levels stand.")
