"""Equity indices through the ledger, its pages and its API."""

import pytest

from administration.indices.definitions import defining
from administration.indices.models import Index
from administration.indices.queries.compositions import composition_of
from administration.indices.queries.explaining import explain
from administration.indices.queries.levels import levels_of
from administration.indices.queries.records import records_of
from administration.indices.runs.verifying import verify
from administration.ingestion import intake
from administration.ledger.errors import NotFoundError
from administration.ledger.log import Act, head_position
from administration.ledger.models import Event
from administration.marketdata import entries
from administration.marketdata.readers.problems import BadDataError
from calculation.errors import IndexLedgerError
from tests.support.books import (
    OPERATOR,
    calculate,
    calculate_and_sign,
    define,
    load,
    published,
    work_off,
)
from tests.support.crawling import crawl
from tests.support.equities import INSTRUMENTS, WITHHOLDING, equity, shares, weights
from tests.support.markets import actions, closes, decrement, jan, reading, toml

SCHEDULE = (
    'schedule = { day = "second tuesday", calendar = "XPAR", selection = { days_before = 2, counted_from = "actual" } }'
)
NET = equity("divisor", "net", "cash_pocket", more=f'fixing_day = "selection"\n{SCHEDULE}')
SPLIT = {
    "ex_date": "2024-01-03",
    "instrument": "A",
    "type": "split",
    "new": 2,
    "old": 1,
    "reason": "The exchange's notice",
}


@pytest.fixture
def book(operator):
    """5 A and 10 B. A halves on the third day, and B alone is selected on the fifth."""
    define(blocks=NET, family='"pair"', start_level="1000")
    load(
        instruments=INSTRUMENTS,
        withholding=WITHHOLDING,
        prices=closes(A=[100, 100, 50, 50, 50], B=[50] * 5),
        weights=weights(d1="A .5 B .5", d5="B 1"),
    )
    calculate()
    yield
    verify()


def levels():
    work_off()
    return [float(level) for level, _ in published()]


def post(client, route, body, **headers):
    return client.post(f"/api/v1/{route}/", body, content_type="application/json", headers=headers)


def test_an_action_is_announced_amended_and_cancelled(operator, book):
    operator.post("/admin/actions/announce/", SPLIT)
    assert levels() == [1000] * 5
    operator.post("/admin/actions/amend/?ex_date=2024-01-03&instrument=A&type=split", SPLIT | {"ex_date": "2024-01-04"})
    assert levels() == [1000, 1000, 750, 1000, 1000]
    assert post(operator, "actions/cancel", SPLIT | {"ex_date": "2024-01-04"}).status_code == 201
    assert levels() == [1000, 1000, 750, 750, 750]
    types = Event.objects.filter(type__startswith="action.").order_by("pk").values_list("type", flat=True)
    assert list(types) == ["action.announced", "action.amended", "action.cancelled"]
    listed = operator.get("/api/v1/actions/?index=test").json()["results"]
    assert [(row["new"], row["status"]) for row in listed] == [(2, "cancelled")] * 2
    assert not len(records_of("test", "adjustments", head_position()))


def test_an_action_is_announced_once(operator, book):
    assert [post(operator, "actions", SPLIT, **{"Idempotency-Key": "k"}).status_code for _ in range(2)] == [201, 200]
    assert Event.objects.filter(type="action.announced").count() == 1
    assert "amend that one" in post(operator, "actions", SPLIT).json()["message"]
    assert "a split needs old" in post(operator, "actions", SPLIT | {"old": None}).json()["message"].lower()


def test_a_direct_adjustment_needs_a_reason_and_is_a_use_of_discretion(operator, book):
    with pytest.raises(BadDataError, match="needs a reason"):
        intake.load(
            intake.delivery_of([reading("actions", actions("2024-01-03,A,adjustment,50,,2,1"))]), Act("os:root")
        )
    post(operator, "actions", SPLIT | {"type": "adjustment", "amount": 50})
    assert levels() == [1000] * 5
    assert Event.objects.get(type="discretion.used").reason == "The exchange's notice"


def test_variants_share_their_familys_weights(book):
    define("gross", NET.replace('"net"', '"gross"'), family='"pair"', start_level="1000")
    load(actions=actions("2024-01-02,B,dividend,4"))
    calculate("test", "gross")
    assert (published()[1][0], published("gross")[1][0]) == ("1030.00", "1040.00")
    define("other", NET)
    with pytest.raises(IndexLedgerError, match="Say which index the weights are for"):
        load(weights=weights(d1="A 1"))


def test_the_composition_at_any_close_and_open(book):
    load(actions=actions("2024-01-08,B,split,,,5,1"))
    index, now = Index.named("test"), head_position()
    assert shares(composition_of(index, jan(2), "close", now)) == {"A": 5, "B": 10}
    assert shares(composition_of(index, jan(5), "pro-forma", now)) == {"B": 15}
    assert shares(composition_of(index, jan(8), "open", now)) == {"A": 5, "B": 50}
    for day, moment in (
        (jan(6), "close"),
        (jan(8), "close"),
        (jan(9), "open"),
        (jan(1), "open"),
        (jan(2), "pro-forma"),
    ):
        with pytest.raises(NotFoundError):
            composition_of(index, day, moment, now)


def test_a_closure_postpones_the_rebalance_of_a_live_index_that_has_selected_already(operator, book):
    defining.go_live("test", OPERATOR)
    operator.post("/admin/closures/announce/", {"exchange": "xpar", "date": "2024-01-09", "reason": "A storm"})
    assert operator.get("/api/v1/indices/test/schedule/").json()["results"][0]["rebalance_day"] == "2024-01-10"
    load(prices=closes(8, A=[50, None, 60, 66], B=[50] * 4))
    calculate_and_sign()
    assert levels()[-4:] == [750, 750, 800, 800]
    with pytest.raises(IndexLedgerError, match="not due to open"):
        entries.closure("XPAR", jan(6))


def test_an_extraordinary_rebalance_is_entered_for_the_family(operator, book):
    operator.post(
        "/admin/indices/test/rebalance/", {"fixing_day": "2024-01-02", "rebalance_day": "2024-01-02", "reason": "News"}
    )
    load(weights=weights(d2="B 1"))
    calculate()
    assert levels() == [1000] * 5


def test_a_days_return_is_split_by_component_and_cause(ledger):
    define(
        blocks=equity("divisor", "net", "cash_pocket", more="start_level = 1000")
        + decrement('block = "stocks"', "subtracted_percent", 36)
    )
    load(
        instruments="instrument,currency,country\nA,USD,FR\nB,EUR,FR",
        withholding=WITHHOLDING,
        prices=closes(A=[100, 110], B=[50, 45]),
        fx="date,base,quote,rate\n2024-01-01,USD,EUR,1\n2024-01-02,USD,EUR,1.02",
        weights=weights(d1="A .5 B .5"),
        actions=actions("2024-01-02,B,dividend,4"),
    )
    calculate()
    first, second, rounding = explain(levels_of("test").last()).contributions
    assert first[1:] == pytest.approx((0.05, 0.011, 0, 0, -0.0005))
    assert second[1:] == pytest.approx((-0.05, 0, 0.04, -0.01, -0.0005))
    assert rounding.total == pytest.approx(0, abs=1e-15)
    assert published()[1][0] == "104.00"


@pytest.mark.slow
def test_the_pages_and_routes_of_an_equity_index(operator, book):
    selection = 'selection = { candidates = ["A", "B"], steps = [{ method = "rank", by = "close", top = 1 }] }'
    define("ranked", equity(weighting='method = "equal"', more=f"{SCHEDULE}\n{selection}"))
    post(operator, "actions", SPLIT)
    calculate("ranked")
    pages = crawl(operator)
    assert {response.status_code for response in pages.values()} == {200}
    assert "Ranked 1 by close" in pages["/admin/indices/ranked/selections/"].text
    assert "50.00%" in pages["/admin/indices/test/composition/"].text

    def get(route):
        return operator.get(f"/api/v1/indices/{route}").json()

    assert get("test/composition/?date=2024-01-03")["by_country"] == {"FR": 1}
    (split,) = get("test/adjustments/?instrument=A")["results"]
    assert (split["shares_before"], split["shares_after"], split["divisor_after"]) == (5, 10, 1)
    assert [row["selected"] for row in get("ranked/selection/?date=2024-01-01")["results"]] == [True, False]


def test_a_draft_is_back_tested_without_recording_anything(operator, book):
    before, source = head_position(), toml(NET, id='"new"', family='"pair"', calendar='"XLON"', start_date="2024-01-05")
    assert "Maximum drawdown" in operator.post("/admin/define/", {"source": source, "backtest": ""}).text
    trial = post(operator, "backtests", {"definition": toml(NET, family='"pair"')}).json()
    assert (trial["total_return"], trial["maximum_drawdown"]) == (-0.25, -0.25)
    # The returns are 0, -25%, 0 and 0, whose sample deviation is 12.5%, at one a day.
    assert trial["volatility"] == pytest.approx(0.125 * 365.25**0.5)
    assert head_position() == before
