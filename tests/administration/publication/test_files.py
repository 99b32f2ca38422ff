import json
from hashlib import sha256
from io import BytesIO
from textwrap import dedent

import pytest
from openpyxl import load_workbook

from administration.indices.models import Index
from administration.ingestion import intake
from administration.ledger import queue
from administration.ledger.log import head_position
from administration.ledger.models import Job
from administration.marketdata.models import Finding
from administration.publication import issuing
from administration.publication.issuing import content_of_file
from administration.publication.models import FileIssue, Notice
from administration.publication.sheets import EndOfDayFiles
from administration.web.downloads import csv_of
from tests.support.books import OPERATOR, define, load, work_off
from tests.support.closing import beat, block_levels, issued, launch, recomputed, subjects
from tests.support.equities import WITHHOLDING, equity, weights
from tests.support.governing import decide
from tests.support.markets import actions, closes, decrement, jan
from tests.support.people import client_of

HOSTILE = "=HYPERLINK(1)"
BLOCKS = dedent(equity("divisor", "net", "cash_pocket")) + dedent(decrement('block = "stocks"', amount=360))


@pytest.fixture
def closed(now, people):
    """100 in A at 10 and B at 20, half each, less a point a day. A closes at 11, and pays 1 the next morning."""
    define("test", BLOCKS)
    load(
        instruments=f"instrument,name,currency,country\nA,{HOSTILE},EUR,FR\nB,-B,EUR,FR",
        withholding=WITHHOLDING,
        prices=closes(A=[10], B=[20]),
        weights=weights(d1="A .5 B .5"),
        actions=actions("2024-01-03,A,dividend,1", "2024-01-12,B,split,,,2,1"),
    )
    launch("test", BLOCKS)
    load(prices=closes(2, A=[11], B=[20]))
    now("2024-01-02 17:30")
    beat()


def test_the_files_of_a_close(closed, home):
    work_off(files=True)
    closing, terms, opening = (issued("test", jan(2), f"{name}.csv") for name in ("closing", "terms", "opening"))
    assert recomputed(closing, terms) == pytest.approx(104)
    assert [(row["date"], row["level"]) for row in issued("test", jan(2), "levels.csv")] == [
        ("2024-01-02", "104.00"),
        ("2024-01-01", "100.00"),
    ]
    assert [(row["instrument"], float(row["price"]), float(row["shares"])) for row in opening] == [
        ("A", 10, 5),
        ("B", 20, 2.5),
        ("CASH", 1, 3.75),
    ]
    assert (block_levels(opening)["stocks"], float(opening[0]["tax"])) == pytest.approx((103.75, -1.25))
    assert [row["type"] for row in issued("test", jan(2), "actions.csv")] == ["dividend", "split"]

    folder = home / "clients/test/2024-01-02/v1"
    listed = json.loads((folder / "manifest.json").read_text())["files"]
    stored = {file.name: sha256(file.read_bytes()).hexdigest() for file in folder.iterdir() if file.suffix != ".json"}
    assert {name: each["sha256"] for name, each in listed.items()} == stored
    assert len(stored) == 7


def test_typed_text_stays_text_and_negative_numbers_stay_numbers(closed):
    work_off(files=True)
    assert [row["name"] for row in issued("test", jan(2), "closing.csv")] == [f"'{HOSTILE}", "'-B"]
    book = load_workbook(BytesIO(content_of_file(FileIssue.objects.get(), "workbook.xlsx")))
    name, tax, level = book["opening"]["D2"], book["opening"]["L2"], book["levels"]["F2"]
    assert (name.value, name.data_type, tax.value) == (HOSTILE, "s", pytest.approx(-1.25))
    assert (level.value, level.number_format) == (104, "0.00")
    assert csv_of(["a"], [["x\r=1"], [" =1"], ["-1.5e-07"], [-2.5]]) == b'a\n"x\r=1"\n\' =1\n-1.5e-07\n-2.5\n'


def test_a_restatement_and_a_late_action_each_give_a_new_version(closed):
    work_off(files=True)
    load(actions=actions("2024-06-03,B,dividend,1"))
    work_off(files=True)
    assert FileIssue.objects.count() == 1  # Nothing in the files has changed.
    load(actions=actions("2024-01-03,B,dividend,2"))
    work_off(files=True)
    load(prices=closes(2, A=[10.98]))
    decide("restate")
    work_off(files=True)
    assert [issued("test", jan(2), "levels.csv", n)[0]["level"] for n in (1, 2, 3)] == ["104.00", "104.00", "103.90"]
    assert [float(issued("test", jan(2), "opening.csv", n)[1]["price"]) for n in (1, 2)] == [20, 18]


@pytest.mark.parametrize("step", ["ContentFile", "append"])
def test_a_crash_while_writing_leaves_one_whole_issue(closed, home, monkeypatch, now, step):
    def crashing(*arguments):
        if step == "append" or arguments[0].startswith(b"PK"):
            raise OSError("No space left")
        return original(*arguments)

    original, folder = getattr(issuing, step), home / "clients/test/2024-01-02"
    with monkeypatch.context() as patch:
        patch.setattr(issuing, step, crashing)
        queue.run(Job.objects.get(kind="issue").pk)
    assert (folder / "v1/manifest.json").exists() == (step == "append")
    now("2024-01-02 17:31")
    work_off(files=True)
    assert ([each.name for each in folder.iterdir()], FileIssue.objects.get().version) == (["v1"], 1)
    assert all(content_of_file(FileIssue.objects.get(), name) for name in FileIssue.objects.get().hashes)


def test_a_file_that_was_altered_in_storage_is_not_served(closed, home):
    work_off(files=True)
    address = f"/api/v1/files/{FileIssue.objects.get().position}/levels.csv/"
    assert b"104.00" in client_of("data-client").get(address).content
    (home / "clients/test/2024-01-02/v1/levels.csv").write_text("forged")
    assert client_of("data-client").get(address).json()["code"] == "tampering"


def test_an_action_that_would_stop_the_next_close_is_reported_the_evening_before(closed, mailoutbox):
    load(actions=actions("2024-01-03,B,special_dividend,25"))
    work_off()
    intake.decide(Finding.objects.get(status="open").id, "accepted", OPERATOR)
    work_off(files=True)
    issue = FileIssue.objects.get()
    assert ("closing.csv" in issue.hashes, "opening.csv" in issue.hashes) == (True, False)
    assert "B" not in issue.remark
    assert "takes the price from 20 to -5" in Job.objects.filter(kind="issue").last().outcome
    assert subjects(mailoutbox) == ["Failed: issue test"]


def test_an_action_in_doubt_reaches_no_client_until_it_is_accepted(closed, mailoutbox):
    def noticed():
        return "dividend, 9 EUR" in "".join(Notice.objects.values_list("text", flat=True))

    load(actions=actions("2024-01-03,B,dividend,9"))
    work_off(files=True)
    assert "opening.csv" not in FileIssue.objects.get().hashes
    assert [row["type"] for row in issued("test", jan(2), "actions.csv") if row["instrument"] == "B"] == ["split"]
    assert (noticed(), subjects(mailoutbox)) == (False, ["A coming corporate action is in doubt"])

    intake.decide(Finding.objects.get(status="open").id, "accepted", OPERATOR)
    work_off(files=True)
    assert (float(issued("test", jan(2), "opening.csv")[1]["price"]), noticed()) == (11, True)


def test_a_doubt_about_a_later_action_leaves_the_opening_and_cancels_no_notice(closed):
    load(actions=actions("2024-01-04,B,dividend,1"))
    work_off(files=True)
    notices = Notice.objects.count()
    load(actions=actions("2024-01-04,B,dividend,9"))
    work_off(files=True)
    assert float(issued("test", jan(2), "opening.csv")[1]["price"]) == 20
    assert [row["ex_date"] for row in issued("test", jan(2), "actions.csv")] == ["2024-01-03", "2024-01-12"]
    assert Notice.objects.count() == notices


def test_a_client_sees_no_open_with_an_action_in_doubt(closed):
    def status(role):
        return client_of(role).get("/api/v1/indices/test/composition/?at=open&date=2024-01-03").status_code

    assert status("data-client") == 200
    load(actions=actions("2024-01-03,B,dividend,9"))
    work_off()
    assert (status("data-client"), status("operations")) == (404, 200)


def test_an_accepted_dividend_is_doubted_again_only_if_it_changes(closed):
    def status_after(**data):
        load(**data)
        work_off()
        return Finding.objects.get(check_name="dividend_size").status

    assert status_after(actions=actions("2024-01-05,B,dividend,9")) == "open"
    intake.decide(Finding.objects.get(status="open").id, "accepted", OPERATOR)
    assert status_after(prices=closes(3, A=[10], B=[20.5])) == "accepted"
    assert status_after(actions=actions("2024-01-05,B,dividend,9.5")) == "open"


def test_correcting_from_now_on_changes_only_the_last_opening(closed, now):
    def shares_at_open(day):
        return [float(row["shares"]) for row in issued("test", jan(day), "opening.csv") if row["instrument"] == "B"]

    for day in (3, 4):
        load(prices=closes(day, A=[10], B=[16]))
        now(f"2024-01-0{day} 17:30")
        beat()
    work_off(files=True)
    (before,) = shares_at_open(2)
    load(actions=actions("2024-01-03,B,split,,,5,4"))
    decide("forward")
    work_off(files=True)
    assert [shares_at_open(day) for day in (2, 3, 4)] == [[before], [before], [pytest.approx(before * 5 / 4)]]
    assert EndOfDayFiles(Index.named("test"), jan(2), head_position()).sheets()["opening"].rows[1][8] == before
