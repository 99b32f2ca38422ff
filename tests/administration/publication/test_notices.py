from datetime import date
from xml.etree import ElementTree

import numpy as np
import pytest
from django.test import Client

from administration.indices.models import Index
from administration.ingestion import intake
from administration.ledger.models import Event
from administration.marketdata import entries
from administration.publication.mailing import mail_notices
from administration.publication.models import Notice
from administration.publication.notices import give_notice
from calculation.arrays import as_days
from calculation.statistics import period_returns, yearly_returns
from tests.support.books import OPERATOR, load, work_off
from tests.support.closing import beat, issued, launch
from tests.support.crawling import crawl
from tests.support.equities import INSTRUMENTS, equity
from tests.support.governing import STATEMENT, take
from tests.support.markets import actions, closes, decrement, jan
from tests.support.people import client_of

TOP_ONE = """selection = { candidates = ["A", "B"], steps = [{ method = "rank", by = "close", top = 1 }] }
schedule = { day = "second monday", selection = { days_before = 2, counted_from = "scheduled" } }"""
HOSTILE = "<script>x</script> #panic() \\r\\nBcc: a@example.invalid"


def close_on(now, day, **prices):
    load(prices=closes(day, **{name: [price] for name, price in prices.items()}))
    now(f"2024-01-{day:02} 17:30")
    beat(files=True)


def texts(kind):
    return [each.text.partition("\n\n")[2] for each in Notice.objects.filter(kind=kind).order_by("position")]


@pytest.fixture
def top_one(now, people):
    load(instruments=INSTRUMENTS, prices=closes(A=[11], B=[10]))
    launch("test", equity(weighting='method = "equal"', more=TOP_ONE), name=f'"{HOSTILE}"')


def test_an_adjustment_is_noticed_once_two_trading_days_ahead_and_again_if_it_is_cancelled(top_one, now):
    load(actions=actions("2024-01-08,A,split,,,2,1", "2024-01-05,B,dividend,0.1"))
    close_on(now, 2, A=11.1, B=10.1)
    assert texts("adjustment") == []
    close_on(now, 3, A=11.2, B=10.2)
    close_on(now, 4, A=11.3, B=10.3)
    assert [text.splitlines()[1:] for text in texts("adjustment")] == [["2024-01-08: A, split, 2 for 1."]]
    intake.enter(entries.cancellation(entries.ActionKey(jan(8), "A", "split")), OPERATOR)
    work_off(files=True)
    assert texts("adjustment")[1].startswith("These no longer apply")
    assert not Event.objects.filter(type="adjustments.short_notice").exists()
    load(actions=actions("2024-01-08,A,special_dividend,1"))
    work_off(files=True)
    assert Event.objects.get(type="adjustments.short_notice").content["lines"] == [
        "2024-01-08: A, special dividend, 1 EUR."
    ]


def test_notice_is_counted_in_the_trading_days_of_the_stocks_exchange(top_one, now):
    """Tokyo is shut on 3 and 8 January."""
    load(actions=actions("2024-01-09,A,dividend,0.1"))
    close_on(now, 2, A=11.1, B=10.1)
    assert texts("adjustment") == []
    load(instruments="instrument,currency,country,exchange\nA,EUR,FR,XTKS")
    work_off(files=True)
    assert len(texts("adjustment")) == 1


def test_a_rebalance_is_noticed_from_its_selection_day_on_a_page_in_a_feed_and_by_email(top_one, now, mailoutbox):
    for day in (2, 3, 4, 5, 8):
        close_on(now, day, A=11 - day / 5, B=10 + day / 5)
        assert len(texts("rebalance")) == (day >= 4)
    assert "after the close of 2024-01-08" in texts("rebalance")[0]
    assert texts("rebalance")[0].endswith("Joining: B.\n\nLeaving: A.")
    assert [row["instrument"] for row in issued("test", jan(5), "pro-forma.csv")] == ["B"]

    mail_notices()
    mail_notices()
    work_off()
    (mail,) = (each for each in mailoutbox if each.to == ["data-client@example.invalid"])
    assert "Joining: B." in mail.body
    assert mail.message()["Bcc"] is None
    client = client_of("data-client")
    assert "<script>x" not in client.get("/admin/indices/test/notices/").text
    (entry,) = ElementTree.fromstring(client.get("/api/v1/notices/feed/").content).findall("{*}entry")
    assert "&lt;script&gt;" in entry.find("{*}summary").text


def test_an_index_is_public_only_while_it_opts_in(top_one, now):
    close_on(now, 2, A=12.1, B=10)
    stranger, addresses = Client(), ["/public/indices/test/", "/api/v1/public/indices/test/levels/"]
    assert [stranger.get(each).status_code for each in addresses] == [404, 404]
    take("statement", "test", **STATEMENT)
    take("make-public", "test")

    pages = crawl(stranger, "/public/")
    assert {page.status_code for page in pages.values()} == {200}
    assert not any(b"<script>x" in page.content for page in pages.values() if "html" in page["Content-Type"])
    assert pages["/public/indices/test/factsheet/"].content.startswith(b"%PDF")
    assert pages["/public/indices/test/history/"].text.endswith("2024-01-02,110.00,1,no,no\n")
    (since_the_start,) = stranger.get("/api/v1/public/indices/test/").json()["performance"][0]["rows"]
    assert since_the_start[:3] == ["Since the start", "2024-01-01", "10.00%"]

    take("make-private", "test")
    assert [stranger.get(each).status_code for each in addresses] == [404, 404]


def test_a_public_notice_does_not_name_a_private_index(top_one):
    launch("test-secret", decrement('index = "test"'), name='"For one bank"')
    take("make-public", "test")
    both = [Index.named("test-secret"), Index.named("test")]
    give_notice("restatement", both, ["test-secret: 3 levels.\ntest: 2 levels."], OPERATOR, None)
    pages = crawl(Client(), "/public/notices/") | {"api": Client().get("/api/v1/public/notices/")}
    assert "test: 2 levels." in pages["api"].text
    assert [key for key, page in pages.items() if b"secret" in page.content or b"one bank" in page.content] == []


def test_returns_start_from_the_last_level_on_or_before_each_period():
    days = as_days(["2022-12-30", "2023-03-31", "2023-12-29", "2024-02-29", "2024-03-31"])
    levels = np.array([50, 80, 100, 110, 121.0])
    assert [(name, pytest.approx(change)) for name, _, change in period_returns(days, levels)] == [
        ("1 month", 0.1),
        ("3 months", 0.21),
        ("Year to date", 0.21),
        ("1 year", 0.5125),
        ("Since the start", 1.42),
    ]
    assert yearly_returns(days, levels) == [("2023", date(2022, 12, 30), 1)]


def test_days_that_are_caught_up_give_their_notices(top_one, now):
    load(prices=closes(2, A=[10.6, 10.4, 10.2, 10, 9.8, 9.7], B=[10.4, 10.6, 10.8, 11, 11.2, 11.3]))
    now("2024-01-09 18:00")
    beat()
    assert Index.named("test").last_date == jan(9)
    work_off(files=True)
    assert len(texts("rebalance")) == 1


@pytest.mark.parametrize(
    ("clock", "is_short"), [("2024-01-03 08:59", False), ("2024-01-03 09:00", True), ("2024-01-09 12:00", True)]
)
def test_notice_runs_from_when_it_is_really_given(top_one, now, clock, is_short):
    """The close of 2 January leaves the 3rd and the 4th, and the index opens at nine."""
    load(prices=closes(2, A=[11.1], B=[10.1]), actions=actions("2024-01-05,A,dividend,0.1"))
    now("2024-01-02 17:30")
    beat()
    now(clock)
    work_off(files=True)
    assert len(texts("adjustment")) == 1
    assert Event.objects.filter(type="adjustments.short_notice").exists() == is_short


def test_a_rebalance_that_turns_out_other_than_noticed_is_noticed_again(top_one, now):
    load(actions=actions("2024-01-08,A,spin_off,1,,1,1,,C"))
    for day in (2, 3, 4, 5):
        close_on(now, day, A=11 + day / 10, B=10 + day / 10)
    close_on(now, 8, A=10.6, B=10.6, C=1)
    first, second = texts("rebalance")
    assert first.endswith("No component joins or leaves.")
    assert second == "It was rebalanced after the close of 2024-01-08.\n\nLeaving: C."
