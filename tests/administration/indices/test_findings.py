"""Findings, holds, sources, previews and the inbox, through the ledger."""

import re
from html import unescape

import pytest

from administration.indices.definitions import defining
from administration.indices.models import Index
from administration.indices.runs.calculating import bring_up_to_date
from administration.indices.runs.verifying import verify
from administration.ingestion import intake
from administration.ingestion.inbox import take_deliveries
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, head_position
from administration.ledger.models import Blob, Event
from administration.marketdata.market import LedgerMarket
from administration.marketdata.models import Finding, Load, Source
from administration.marketdata.readers.options import Options
from administration.marketdata.sources import configure
from calculation.errors import IndexLedgerError
from tests.support.books import (
    OPERATOR,
    attempt,
    calculate,
    calculate_and_sign,
    define,
    load,
    published,
    work_off,
)
from tests.support.crawling import crawl
from tests.support.markets import actions, closes, decrement, jan, reading
from tests.support.web import csv_file


@pytest.fixture
def book(operator):
    """`test` and `other` are live, on A and on B. `draft` is on A too."""
    define()
    define("other", decrement('series = "B"'))
    define("draft")
    load(prices=closes(A=[10, 11], B=[20, 21]))
    calculate("test", "other", "draft")
    for index_id in ("test", "other"):
        defining.go_live(index_id, OPERATOR)
    yield
    verify()


def levels(index_id="test"):
    work_off()
    return [float(level) for level, _ in published(index_id)]


def open_findings():
    work_off()
    return list(Finding.objects.filter(status="open").order_by("date"))


def from_source(name, **series):
    delivery = intake.delivery_of([reading("prices", closes(3, **series))], source=Source.objects.get(name=name))
    return intake.load(delivery, OPERATOR)[0][0].load.position


def close_of(name, day):
    return LedgerMarket(head_position()).prices.latest(name, jan(day)).value


@pytest.fixture
def slipped(book):
    load(prices=closes(3, A=[12, 120, 13], B=[22, 23, 24]))
    (finding,) = open_findings()
    assert [job.status for job in attempt("test", "other", "draft")].count("held") == 1
    return finding


def test_a_finding_holds_a_live_index_from_its_day_on_and_no_other(slipped):
    assert (slipped.instrument, slipped.date, slipped.check_name) == ("A", jan(4), "decimal_point")
    assert levels() == [100, 110, 120]
    assert levels("draft") == [100, 110, 120, 1200, 130]
    assert Index.named("other").last_date == jan(5)


@pytest.mark.parametrize(
    ("decision", "value", "level", "events"),
    [
        ("accepted", None, 1200, ["finding.decided"]),
        ("disregarded", None, 120, ["finding.decided", "value.disregarded"]),
        ("replaced", 12.5, 125, ["finding.decided", "value.replaced"]),
    ],
)
def test_each_decision_is_an_event_and_lets_the_close_go_on(slipped, operator, decision, value, level, events):
    before = head_position()
    body = {"decision": decision, "reason": "Asked the exchange"} | ({"value": value} if value else {})
    assert operator.post(f"/api/v1/findings/{slipped.id}/decide/", body).json()["status"] == decision
    assert list(Event.objects.filter(position__gt=before).order_by("pk").values_list("type", flat=True)) == [
        *events,
        "choice.made",
    ]
    work_off()
    assert levels() == [100, 110, 120]  # One person's decision is not enough.
    calculate_and_sign()
    assert levels() == levels("draft") == [100, 110, 120, level, 130]
    assert open_findings() == []


def test_a_decision_needs_a_reason_and_is_made_once(slipped):
    with pytest.raises(IndexLedgerError, match="Give a reason"):
        intake.decide(slipped.id, "accepted", Act("operations"))
    intake.decide(slipped.id, "accepted", OPERATOR)
    with pytest.raises(ConflictError, match="accepted already"):
        intake.decide(slipped.id, "disregarded", OPERATOR)


def test_a_finding_clears_when_the_data_is_mended(slipped):
    load(prices=closes(4, A=[12.5]))
    assert Finding.objects.get().status == "cleared"
    assert levels()[-2:] == [125, 130]


def test_a_close_cannot_slip_past_a_check_that_has_not_run_yet(book):
    intake.load(intake.delivery_of([reading("prices", closes(3, A=[110]))]), OPERATOR)
    with pytest.raises(IndexLedgerError, match="test is held by A on 2024-01-03"):
        bring_up_to_date("test", "operations")


def test_a_withdrawn_load_no_longer_counts_but_is_still_known_earlier(slipped, operator):
    position, before = Load.objects.latest("position").position, head_position()
    operator.post(f"/admin/loads/{position}/withdraw/", {"reason": "The wrong file"})
    assert open_findings() == []
    assert (close_of("A", 5), LedgerMarket(before).prices.latest("A", jan(5)).value) == (11, 13)
    assert levels("draft")[:3] == [100, 110, 110]


def test_disregarding_a_dividend_that_was_entered_twice_keeps_one(book):
    load(actions=actions("2024-01-02,A,dividend,0.5", "2024-01-02,A,dividend,0.5"))
    intake.decide(open_findings()[0].id, "disregarded", OPERATOR)
    assert LedgerMarket(head_position()).actions(["A"], jan(1), jan(2)).amount.tolist() == [0.5]
    assert open_findings() == []


def test_the_better_source_counts_and_a_disagreement_is_a_finding(book):
    for priority, name in enumerate(["first", "second"], start=1):
        configure(name, OPERATOR, priority=priority)
    from_source("first", A=[12], B=[22])
    from_source("second", A=[12.5], B=[22.001])
    (finding,) = open_findings()
    assert (finding.message, close_of("A", 3)) == ("first gives 12, but second gives 12.5", 12)
    intake.decide(finding.id, "disregarded", OPERATOR)
    assert (open_findings(), close_of("A", 3)) == ([], 12.5)


def test_a_preview_stores_nothing_and_tells_what_would_change(book, operator):
    before = head_position(), Blob.objects.count()
    preview = operator.post("/api/v1/loads/preview/", {"file": csv_file(closes(A=[10, 12, 120]))}).json()
    assert [preview["files"][0][count] for count in ("new", "same", "different")] == [1, 1, 1]
    assert preview["files"][0]["examples"] == [{"date": "2024-01-02", "name": "A", "stored": "11", "given": "12"}]
    assert [(each["index"], each["new"], each["changed"]) for each in preview["levels"]] == [
        ("test", 1, 1),
        ("draft", 1, 1),
    ]
    assert preview["levels"][0]["largest_change"] == pytest.approx(120 / 110 - 1)
    assert [each["check"] for each in preview["findings"]] == ["decimal_point"]
    assert (head_position(), Blob.objects.count()) == before


def test_the_upload_page_stores_only_what_it_previewed_and_saves_a_choice(book, operator):
    configure("vendor", OPERATOR)

    def post(page, **fields):
        hidden = dict(re.findall(r'name="(waiting|previewed)" value="([^"]*)"', page))
        return operator.post("/admin/upload/", {name: unescape(value) for name, value in hidden.items()} | fields)

    refused = operator.post("/admin/upload/", {"file": csv_file("date,A\n03/01/2024,12")}).text
    assert "give “Date order”" in refused
    previewed = post(refused, date_order="mdy").text
    choices = {"date_order": "dmy", "source": "vendor", "remember": "on", "store": ""}
    previewed = post(previewed, **choices).text
    assert "2024-01-03" in previewed and close_of("A", 31) == 11
    assert post(previewed, **choices).status_code == 302
    assert (close_of("A", 3), Source.objects.get().options) == (12, {"date_order": "dmy"})


def test_the_inbox_waits_for_whole_files_and_sets_rejects_aside(book, settings):
    configure("vendor", OPERATOR, Options(date_order="dmy"), kind="prices")
    (folder := settings.INBOX / "vendor").mkdir(parents=True)
    (folder / "today.csv").write_text("date,A\n03/01/2024,12")
    (folder / "tomorrow.csv.part").write_text("date,A\n04/01/2024,1")
    (settings.INBOX / "prices-bad.csv").write_text(closes(A=[-1]))
    assert take_deliveries() == ([], [])

    settings.INBOX_QUIET_SECONDS = 0
    take_deliveries()
    assert levels("draft") == [100, 110, 120]
    assert [file.name for file in folder.iterdir()] == ["tomorrow.csv.part"]
    (reason,) = settings.INBOX.glob("_rejected/*prices-bad.csv.reason.txt")
    assert "line 2: close is -1" in reason.read_text()
    assert "line 2" in Event.objects.get(type="delivery.rejected").reason
    assert take_deliveries() == ([], [])


@pytest.mark.slow
def test_the_pages_about_findings_open(slipped, operator):
    pages = crawl(operator)
    assert {response.status_code for response in pages.values()} == {200}
    assert "Record the decision" in pages[f"/admin/findings/{slipped.id}/"].text
    assert "test is held by A on 2024-01-04" in pages["/admin/indices/test/"].text


def test_a_fault_after_a_long_gap_stays_found_as_more_data_comes(ledger):
    for row in ("2022-01-03,Z,30", "2024-01-02,Z,3001", "2024-01-03,Z,3002", "2024-01-04,Z,3003"):
        load(prices=f"date,instrument,close\n{row}")
    assert list(Finding.objects.values_list("check_name", "status")) == [("decimal_point", "open")]
