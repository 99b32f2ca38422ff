import json

import pytest
from django.utils import timezone

from administration.indices.runs.verifying import verify
from administration.ingestion import intake
from administration.intraday.cycle import CycleRunner
from administration.intraday.models import Batch, Cycle
from administration.intraday.record import record_cycles, require_replayed
from administration.intraday.ticks import Latest
from administration.ledger.errors import TamperingError
from administration.ledger.log import head_position
from administration.marketdata.models import Finding
from administration.web.redis_client import redis_client, redis_key
from tests.support.books import OPERATOR, approve_choices, define, load, published
from tests.support.closing import HOURS, beat, launch
from tests.support.equities import equity, weights
from tests.support.markets import actions, closes, decrement, jan
from tests.support.people import account, client_of


@pytest.fixture
def trading(now):
    """Half in A at 10 euros, half in B at 20 dollars, and an index on top that loses a point a day."""
    account("operations")
    define("test", equity())
    load(
        instruments="instrument,currency,exchange\nA,EUR,\nB,USD,\nT,EUR,XASX",
        prices=closes(A=[10], B=[20]),
        fx="date,base,quote,rate\n2024-01-01,USD,EUR,1",
        weights=weights(d1="A .5 B .5"),
    )
    launch("test", equity())
    launch("above", decrement('index = "test"', amount=360))
    beat()
    now("2024-01-02 10:00")
    return client_of("operations")


def send(client, *trades, usd=None):
    body = {"trades": [{"instrument": name, "time": f"2024-01-02T{at}Z", "price": price} for name, at, price in trades]}
    body["fx"] = [{"base": "USD", "quote": "EUR", "time": "2024-01-02T09:00Z", "rate": usd}] if usd else []
    return client.post("/api/v1/ticks/", body, content_type="application/json")


def latest(client, desk=None):
    (desk or CycleRunner()).run_cycle(timezone.now())
    return [(each["level"], each["status"]) for each in client.get("/api/v1/intraday/").json()["results"]][::-1]


def test_a_trade_moves_the_index_and_its_dependant_and_the_rest_stays_at_the_last_close(trading):
    assert send(trading, ("A", "09:59", 11), ("X", "09:59", 1)).json()["unknown"] == ["X"]
    assert latest(trading) == [("105.00", "live"), ("104.00", "live")]


def test_a_late_tick_never_replaces_a_later_one(trading, now):
    desk = CycleRunner()
    send(trading, ("A", "09:59", 11), ("A", "09:58", 10.5), usd=1.04)
    assert latest(trading, desk)[0][0] == "107.00"
    send(trading, ("A", "09:57", 10.2), ("B", "09:30", 22))
    assert desk.run_cycle(now("2024-01-02 10:00:14")) == 0
    now("2024-01-02 10:00:15")
    assert latest(trading, desk)[0][0] == "112.20"


def test_an_action_announced_during_the_day_reopens_it(trading, now):
    desk = CycleRunner()
    send(trading, ("A", "09:59", 5.1))
    assert latest(trading, desk)[0][0] == "100.00"  # The tick is set aside until the split explains it.
    load(actions=actions("2024-01-02,A,split,,,2,1"))
    now("2024-01-02 10:01")
    assert latest(trading, desk)[0][0] == "101.00"
    record_cycles()
    assert require_replayed("above", jan(2)) == 2


def test_each_value_says_whether_it_is_live_stale_or_closed(trading, now):
    now("2024-01-02 08:59")
    assert latest(trading)[0] == ("100.00", "closed")
    now("2024-01-02 10:00")
    assert latest(trading)[0] == ("100.00", "stale")
    send(trading, ("A", "10:00", 11))
    for clock, status in [("10:01", "live"), ("10:06", "stale"), ("17:31", "closed")]:
        now(f"2024-01-02 {clock}")
        assert latest(trading)[0] == ("105.00", status)
    now("2024-01-03 10:00")  # Yesterday's close has not gone out, so today has no opening.
    assert latest(trading)[0] == ("105.00", "stale")


def test_losing_redis_loses_no_tick_no_intraday_level_and_no_close(trading, now):
    desk = CycleRunner()
    send(trading, ("A", "09:59", 11))
    latest(trading, desk)
    redis_client().delete(*redis_client().scan_iter(redis_key("*")))
    send(trading, ("B", "10:00", 21), usd=1.02)
    now("2024-01-02 10:01")
    assert latest(trading, desk) == [("108.55", "live"), ("107.55", "live")]
    record_cycles()
    assert trading.get("/api/v1/indices/test/intraday/?date=2024-01-02&format=csv").text == (
        "time,level\n2024-01-02T10:00:00Z,105.00\n2024-01-02T10:01:00Z,108.55\n"
    )

    load(prices=closes(2, A=[11], B=[21]), fx="date,base,quote,rate\n2024-01-02,USD,EUR,1.02")
    now("2024-01-02 17:30")
    beat()
    assert (published()[-1], published("above")[-1]) == (("108.55", 1), ("107.55", 1))
    assert require_replayed("above", jan(2)) == 2
    verify()


def test_a_replay_notices_a_level_that_the_ticks_do_not_give(trading):
    latest(trading)
    Cycle.objects.update(levels=bytes(Cycle.objects.get().levels).replace(b"100.00", b"100.01"))
    with pytest.raises(TamperingError, match=r"a replay gives 100\.00"):
        require_replayed("test", jan(2))


def test_a_trade_counts_for_the_day_at_its_exchange(trading, now):
    now("2024-01-02 23:30")  # Sydney opened at 23:00.
    send(trading, ("T", "23:00", 1), ("A", "23:00", 1))
    (found := Latest()).add(Batch.objects.get())
    assert {day: list(names) for day, names in found.trades.items()} == {"2024-01-03": ["T"], "2024-01-02": ["A"]}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"price": 0}, "above 0"),
        ({"price": "NaN"}, "number"),
        ({"price": True}, "number"),
        ({"day": "2024-01-01"}, "trades.1.day: Expected only instrument, time, price, date"),
        ({"time": "2024-01-02T09:00"}, "offset"),
        ({"time": "2024-01-02T10:02Z"}, "in the future"),
    ],
)
def test_one_bad_tick_refuses_its_batch(trading, change, cause):
    good, before = {"instrument": "A", "time": "2024-01-02T09:00Z", "price": 1}, head_position()
    refused = trading.post("/api/v1/ticks/", {"trades": [good, good | change]}, content_type="application/json")
    assert (refused.status_code, head_position()) == (400, before)
    assert cause in refused.json()["message"]


def test_a_batch_may_have_a_byte_order_mark_and_decomposed_accents(trading):
    load(prices=closes(Société=[10]))
    body = '\ufeff{"trades": [{"instrument": "Socie\u0301te\u0301", "time": "2024-01-02T09:00Z", "price": 1}]}'
    assert trading.post("/api/v1/ticks/", body, content_type="application/json").json()["unknown"] == []


def test_an_unchecked_close_is_no_trade(trading):
    load(prices=closes(2, A=[1000]))
    assert latest(trading)[0][0] == "100.00"


def test_a_late_rate_never_replaces_a_later_one_that_is_quoted_the_other_way(trading):
    fx = [
        {"base": "EUR", "quote": "USD", "time": "2024-01-02T09:30Z", "rate": 0.96},
        {"base": "USD", "quote": "EUR", "time": "2024-01-02T09:00Z", "rate": 0.98},
    ]
    trading.post("/api/v1/ticks/", {"fx": fx}, content_type="application/json")
    assert latest(trading)[0][0] == "102.08"  # 50 + 50 / 0.96


def test_no_level_rests_on_an_action_in_doubt(trading, now):
    desk = CycleRunner()
    send(trading, ("A", "09:59", 11))
    assert latest(trading, desk)[0] == ("105.00", "live")
    load(actions=actions("2024-01-02,A,dividend,5"))
    assert desk.run_cycle(now("2024-01-02 10:01")) == 0
    intake.decide(Finding.objects.get(check_name="dividend_size").id, "disregarded", OPERATOR)
    approve_choices()
    now("2024-01-02 10:02")
    assert latest(trading, desk) == [("105.00", "live"), ("104.00", "live")]


def test_an_index_with_nothing_left_to_trade_is_not_stale(trading, now):
    launch("later", decrement('index = "test"', amount=360), hours=HOURS.replace("17:30", "20:00"))
    load(prices=closes(2, A=[11], B=[20]), fx="date,base,quote,rate\n2024-01-02,USD,EUR,1")
    now("2024-01-02 18:00")
    beat()
    assert latest(trading)[1] == ("104.00", "live")


def test_the_largest_batch_fits_and_a_larger_request_is_told_the_limit(trading):
    trade = {"instrument": "A", "time": "2024-01-02T09:00:00.000000+00:00", "price": 10.123456}
    body = json.dumps({"trades": [trade] * 20_000}, indent=8)
    assert trading.post("/api/v1/ticks/", body, content_type="application/json").status_code == 201
    refused = trading.post("/api/v1/ticks/", body * 3, content_type="application/json")
    assert (refused.status_code, refused.json()["message"]) == (400, "The request is larger than 8 MiB")


def test_nor_on_a_doubted_action_of_the_weekend(trading, now):
    for day in (2, 3, 4, 5):
        load(
            prices=closes(day, A=[10 + day / 10], B=[20 + day / 10]),
            fx=f"date,base,quote,rate\n2024-01-0{day},USD,EUR,1.0{day}",
        )
        now(f"2024-01-0{day} 17:30")
        beat()
    desk = CycleRunner()
    assert desk.run_cycle(now("2024-01-08 10:00")) == 2
    load(actions=actions("2024-01-06,A,dividend,5"))
    assert desk.run_cycle(now("2024-01-08 10:01")) == 0
