import pytest
from django.test import Client
from django.urls import resolve

from administration.indices.models import Index
from administration.ledger.log import head_position
from governance.approvals.models import Proposal
from tests.support.books import attempt, calculate, define, load
from tests.support.crawling import crawl
from tests.support.governing import STATEMENT
from tests.support.markets import closes, decrement, toml
from tests.support.people import client_of, seat
from tests.support.web import csv_file


@pytest.fixture
def book(operator):
    define(name='"<script>alert(1)</script>"')
    define("unfed", decrement('series = "Z"'))
    load(prices=closes(A=[10, None, 12]))
    calculate()
    load(prices=closes(3, A=[13]))
    calculate()
    attempt("unfed")


@pytest.mark.slow
def test_every_linked_page_opens_escapes_text_and_needs_a_login(operator, book):
    pages = crawl(operator)
    reached = {resolve(address.partition("?")[0]).url_name for address in pages}
    assert reached >= {"index", "level", "methodology", "history", "run", "load", "event", "job", "upload", "go-live"}
    for address, response in pages.items():
        assert response.status_code == 200, address
        assert b"<script>alert" not in response.getvalue(), address
        if address.startswith("/admin/"):
            assert Client().get(address).url.startswith("/admin/login/"), address


@pytest.mark.slow
def test_every_page_of_the_demo_says_that_it_is_synthetic(operator, book, settings):
    assert "synthetic" not in operator.get("/admin/indices/").text
    settings.DEMO = True
    pages = crawl(operator) | {"login": Client().get("/admin/login/"), "missing": operator.get("/nothing/")}
    for address, response in pages.items():
        assert "text/html" not in response["Content-Type"] or "synthetic" in response.text, address


def test_a_levels_page_shows_each_version_and_the_load_behind_it(operator, book):
    latest, first = (
        operator.get(f"/admin/indices/test/levels/2024-01-03/{query}").text for query in ("", "?version=1")
    )
    assert "130.00" in latest and "120.00" in latest and "underlying return" in latest
    assert '"/admin/loads/3/"' in first and '"/admin/loads/3/"' not in latest


def test_the_event_log_filters(operator, book):
    assert "1 to 2 of 2" in operator.get("/admin/events/?type=data.loaded").text
    assert "Nothing matches" in operator.get("/admin/events/?actor=nobody").text


def test_a_failed_calculation_shows_its_cause_on_the_index(operator, book):
    assert "No value for Z on or after 2024-01-01" in operator.get("/admin/indices/unfed/").text


def test_the_upload_page_lists_every_bad_row(operator):
    page = operator.post("/admin/upload/", {"file": csv_file(closes(A=[-1, 5, "x"]))}).text
    assert "line 2" in page and "line 4" in page
    assert head_position() == 0


def test_an_index_can_be_defined_and_taken_live_in_the_pages(operator):
    assert "blocks.less.amount" in operator.post("/admin/define/", {"source": toml(decrement(amount=-1))}).text
    operator.post("/admin/define/", {"source": toml(decrement())})
    load(prices=closes(A=[10, 11]))
    calculate()
    seat("member")
    operator.post("/admin/indices/test/steps/statement/", STATEMENT)
    operator.post("/admin/indices/test/go-live/", {"live_date": "2024-01-02", "reason": "Launch"})
    assert Index.named("test").stage == "draft"
    proposal = Proposal.objects.get()
    ballot = {"version": proposal.version, "verdict": "approve", "reason": "Sound"}
    client_of("member").post(f"/admin/approvals/{proposal.position}/vote/", ballot)
    assert Index.named("test").stage == "live"
    assert operator.get("/admin/indices/test/levels.csv").text.splitlines()[1:] == [
        "2024-01-01,100.00,1,yes",
        "2024-01-02,110.00,1,no",
    ]
