"""The index holds ten each of A at 10, five of B at 20 and two and a half of C at 40, and stands at 300.00."""

from datetime import UTC, date, datetime, timedelta

import pytest
from django.utils import timezone

from administration.accounts import managing
from administration.indices.runs.verifying import verify
from administration.ingestion import intake
from administration.intraday.cycle import CycleRunner
from administration.intraday.models import Cycle
from administration.intraday.record import record_cycles, require_replayed
from administration.ledger.errors import TamperingError
from administration.ledger.log import Act, head_position
from administration.ledger.rebuilding import rebuild
from administration.marketdata import entries
from administration.marketdata.calendar_library import is_trading
from administration.marketdata.models import Finding
from administration.site.demo import feed
from administration.web.redis_client import redis_client, redis_key
from calculation import tick_checks
from tests.support import selections
from tests.support.books import OPERATOR, approve_choices, define, load, work_off
from tests.support.closing import beat, launch, subjects
from tests.support.equities import equity, weights
from tests.support.markets import closes, decrement, jan
from tests.support.people import INSTALLER, PASSWORD, account, client_of

THIRDS = f"A {1 / 3} B {1 / 3} C {1 / 3}"
REASON = {"reason": "Checked with the exchange"}


class Desk:
    """A feed, a cycle every 15 seconds, and what a client sees."""

    def __init__(self, now):
        self.now, self.runner = now, CycleRunner()
        account("feed", "operations")
        account("second", "operations")
        account("data-client")

    def post(self, who, address, body, **headers):
        return client_of(who).post(f"/api/v1/{address}", body, content_type="application/json", headers=headers)

    def get(self, who, address):
        return client_of(who).get(f"/api/v1/{address}").json()["results"]

    def send(self, usd=None, **prices):
        time = timezone.now().isoformat()
        trades = [{"instrument": name, "time": time, "price": price} for name, price in prices.items()]
        fx = [{"base": "EUR", "quote": "USD", "time": time, "rate": usd}] if usd else []
        return self.post("feed", "ticks/", {"trades": trades, "fx": fx}).json()

    def cycle(self, index="test", **ticks):
        self.now(timezone.now() + timedelta(seconds=15))
        if ticks:
            self.send(**ticks)
        self.runner.run_cycle(timezone.now())
        return self.shown(index)

    def shown(self, index="test"):
        return next(
            (row["level"], row["status"]) for row in self.get("data-client", "intraday/") if row["index"] == index
        )

    def levels(self, index="test", day="2024-01-02"):
        return [row["level"] for row in self.get("data-client", f"indices/{index}/intraday/?date={day}")]

    def doubts(self):
        return [
            (row["name"], row["value"], row["expected"], row["status"]) for row in self.get("second", "ticks/doubted/")
        ]

    def confirm(self, who, **headers):
        return self.post(who, f"ticks/doubted/{self.get(who, 'ticks/doubted/')[0]['id']}/confirm/", REASON, **headers)

    def release(self, who, level, index="test", **headers):
        return self.post(who, f"indices/{index}/intraday/release/", REASON | {"level": level}, **headers)

    def replays(self, index="test", day=None):
        """Both from the cycles that wait, and from a rebuilt ledger."""
        waiting = require_replayed(index, day or jan(2))
        record_cycles()
        rebuild()
        verify()
        assert require_replayed(index, day or jan(2)) == waiting
        return waiting


@pytest.fixture
def policies():
    return "{}"


@pytest.fixture
def desk(now, policies):
    """A trades in Paris, and C in dollars: 50 at 1.25 to the euro."""
    account("operations")
    rules = {"start_level": 300, "policies": policies}
    define("test", equity(), **rules)
    load(
        instruments="instrument,currency,exchange\nA,EUR,XPAR\nB,EUR,\nC,USD,",
        prices=closes(A=[10], B=[20], C=[50]),
        fx="date,base,quote,rate\n2024-01-01,EUR,USD,1.25",
        weights=weights(d1=THIRDS),
    )
    launch("test", equity(), **rules)
    beat()
    now("2024-01-02 10:00")
    return Desk(now)


@pytest.fixture
def above(desk):
    """It starts at 100, and loses a point a day."""
    launch("above", decrement('index = "test"', amount=360))
    beat()


def test_a_tick_100_times_too_high_is_set_aside_however_often_it_comes(desk):
    assert desk.cycle(A=10.1) == ("301.00", "live")
    assert [desk.cycle(A=1000.1, B=20.2) for _ in range(4)] == [("302.00", "live")] * 4
    assert desk.doubts() == [("A", 1000.1, 10.1, "needs a person")]
    page = client_of("second").get("/admin/indices/test/intraday/").text
    assert "Ticks are set aside</a> for A." in page
    assert "set aside" not in client_of("data-client").get("/admin/indices/test/intraday/").text

    assert desk.cycle(A=10.2) == ("303.00", "live")
    assert desk.doubts() == [("A", 1000.1, 10.1, "superseded")]
    assert desk.confirm("second").status_code == 409
    assert desk.replays() == 6


def test_a_real_crash_comes_through_once_later_ticks_confirm_it(desk):
    assert [desk.cycle(A=price)[0] for price in (6, 6.1)] == ["300.00", "300.00"]
    assert desk.doubts() == [("A", 6.1, 10, "waiting")]
    assert desk.cycle(A=5.9) == ("259.00", "live")
    assert desk.doubts() == []
    assert desk.replays() == 3


def test_a_fall_of_the_whole_market_within_the_tolerance_needs_nobody(desk):
    assert desk.cycle(A=8.7, B=17.4, C=43.5) == ("261.00", "live")


def test_a_spot_rate_is_checked_as_a_trade_is(desk):
    assert [desk.cycle(usd=rate)[0] for rate in (125, 1.28, 0.78, 0.78, 0.78)] == ["300.00"] + ["297.66"] * 4
    assert desk.doubts() == [("EUR/USD", 0.78, 1.28, "needs a person"), ("EUR/USD", 125, 1.25, "superseded")]
    assert [desk.cycle(usd=1.5625)[0] for _ in range(3)] == ["297.66", "297.66", "280.00"]
    assert desk.replays() == 8


def test_a_second_person_confirms_a_tick_and_those_that_follow_from_it(desk):
    desk.cycle(A=7)
    assert [desk.confirm(who).status_code for who in ("feed", "second")] == [403, 201]
    assert desk.cycle() == ("270.00", "live")
    assert desk.cycle(A=3) == ("270.00", "live")  # It vouches for no later jump.
    assert desk.replays() == 3


def test_an_account_that_the_sender_created_is_no_second_person(desk):
    managing.create("puppet", "puppet@example.invalid", Act("feed", "A colleague"), PASSWORD)
    managing.grant("puppet", "operations", "", INSTALLER)
    desk.cycle(A=4)
    assert "feed created or recovered the account puppet" in desk.confirm("puppet").json()["message"]
    desk.confirm("second")
    desk.cycle()
    assert [desk.release(who, "240.00").status_code for who in ("puppet", "operations")] == [403, 201]


@pytest.mark.parametrize("policies", ["{ four_eyes = false }"])
def test_a_firm_of_one_confirms_and_releases_its_own(desk):
    desk.cycle(A=4)
    assert desk.confirm("feed").status_code == 201
    assert desk.cycle() == ("300.00", "held")
    assert desk.release("feed", "240.00").status_code == 201
    assert desk.cycle() == ("240.00", "live")


def test_no_one_person_brings_a_tick_100_times_too_high_to_clients(desk):
    desk.cycle(A=1000.1)
    desk.confirm("second")
    assert desk.cycle() == ("300.00", "held")
    assert [row["level"] for row in desk.get("second", "intraday/held/")] == ["10201.00"]
    assert [desk.release(who, "10201.00").status_code for who in ("feed", "second")] == [403, 403]
    assert [desk.cycle(A=10.1) for _ in range(3)][-1] == ("301.00", "live")
    assert desk.levels() == ["300.00", "301.00"]


def test_a_level_beyond_its_tolerance_is_held_with_its_dependant_until_each_is_released(desk, above, mailoutbox):
    assert desk.cycle(A=9.5) == ("295.00", "live")
    assert desk.cycle(A=8.6, B=16, C=40) == ("295.00", "held")
    assert desk.cycle("above") == ("97.33", "held")
    work_off()
    assert subjects(mailoutbox) == ["Intraday level held: above and 1 more"]
    held = [(row["index"], row["level"], row["waits_for"]) for row in desk.get("second", "intraday/held/")]
    assert held == [("above", "81.00", ["test"]), ("test", "246.00", [])]
    assert "246.00" not in client_of("data-client").get("/admin/indices/test/intraday/").text

    refusals = [desk.release("second", level).status_code for level in ("200.00", "nan", "")]
    assert [*refusals, desk.release("feed", "246.00").status_code] == [409, 400, 400, 403]
    assert desk.release("second", "81.00", "above").status_code == 201
    assert desk.cycle("above") == ("97.33", "held")
    assert desk.release("second", "246.00").status_code == 201
    assert (desk.cycle(), desk.shown("above")) == (("246.00", "live"), ("81.00", "live"))
    assert desk.release("second", "246.00").status_code == 409

    # The release reaches 15% below 246, which is 209.10.
    assert desk.cycle(A=8, B=14.6, C=36.4) == ("225.80", "live")
    assert desk.cycle(A=7.3, B=13.2, C=33.2) == ("225.80", "held")
    assert desk.levels() == ["295.00", "246.00", "225.80"]
    assert desk.replays("above") == 3


@pytest.mark.parametrize("policies", ["{ move_tolerance_percent = 2 }"])
def test_the_tolerance_is_the_policy_and_a_level_that_comes_back_needs_nobody(desk):
    shown = [desk.cycle(A=price) for price in (10.6, 10.7, 10.5)]
    assert shown == [("306.00", "live"), ("306.00", "held"), ("305.00", "live")]
    assert desk.get("second", "intraday/held/") == []


def test_a_repeated_request_decides_once(desk):
    desk.cycle(A=4)
    address = f"ticks/doubted/{desk.get('second', 'ticks/doubted/')[0]['id']}/confirm/"
    span = REASON | {"date": "2024-01-02", "first": "2024-01-02T10:00Z", "last": "2024-01-02T10:00:15Z"}
    for who, where, body in [
        ("second", address, REASON),
        ("operations", "indices/test/intraday/release/", REASON | {"level": "240.00"}),
        ("feed", "indices/test/intraday/erroneous/", span),
    ]:
        first = desk.post(who, where, body, **{"Idempotency-Key": "once"})
        desk.cycle()
        before = head_position()
        again = desk.post(who, where, body, **{"Idempotency-Key": "once"})
        assert (first.status_code, again.json(), head_position()) == (201, first.json(), before)


def test_losing_redis_loses_no_doubt_no_confirmation_and_no_hold(desk):
    desk.cycle(A=4, B=2000)
    desk.confirm("second")
    redis_client().delete(*redis_client().scan_iter(redis_key("intraday:*")))
    desk.runner = CycleRunner()
    assert desk.cycle() == ("300.00", "held")
    assert desk.doubts() == [("B", 2000, 20, "needs a person")]


def test_a_trade_outside_its_exchanges_hours_does_not_count(desk, now):
    now("2024-01-02 07:59")  # Paris trades from 08:00 to 16:30 in UTC.
    assert desk.send(A=10.9, B=20.2)["outside_hours"] == 1
    now("2024-01-02 10:00")
    assert desk.cycle()[0] == "301.00"
    now("2024-01-02 16:35")
    assert desk.cycle(A=10.1)[0] == "302.00"  # The closing auction
    now("2024-01-02 17:00")
    assert desk.cycle(A=10.5)[0] == "302.00"
    assert desk.replays() == 3


def test_nor_one_that_is_given_another_day_or_falls_on_a_closure(desk):
    trade = {"instrument": "A", "time": "2024-01-02T09:00Z", "price": 10.5}
    assert desk.post("feed", "ticks/", {"trades": [trade | {"date": "2024-01-03"}]}).json()["outside_hours"] == 1
    intake.enter(entries.closure("XPAR", jan(2)), OPERATOR)
    assert desk.send(A=10.5)["outside_hours"] == 0  # One person's word does not shut an exchange.
    approve_choices()
    assert desk.send(A=10.5)["outside_hours"] == 1


@pytest.mark.parametrize(
    ("exchange", "moment", "counts"),
    [
        ("XNYS", "2024-01-02 14:29", False),
        ("XNYS", "2024-01-02 14:30", True),
        ("XNYS", "2024-07-02 13:30", True),  # Summer time
        ("XNYS", "2024-01-02 21:05", False),
        ("XNYS", "2024-11-29 18:30", False),  # A half day
        ("XNYS", "2024-07-04 15:00", False),
        ("XTKS", "2024-01-05 03:00", False),  # Lunch
        ("XTKS", "2024-01-05 04:00", True),
        ("XTKS", "1980-01-05 23:00", True),  # The library does not reach so far back.
        ("NOWHERE", "2024-01-06 03:00", True),
    ],
)
def test_the_hours_are_those_of_the_exchange_on_that_day(exchange, moment, counts):
    time = datetime.fromisoformat(moment).replace(tzinfo=UTC)
    assert is_trading(exchange, time.date(), time) == counts


def test_a_doubted_close_does_not_move_lloyd(now):
    """A close dated between two calculation days is what the next open would take. S01 weighs 4%."""
    now("2024-03-01 23:00")
    selections.launch()
    selections.trade("2024-03-01", "2024-03-01")
    beat()
    now("2024-03-04 10:00")
    desk = Desk(now)
    before = desk.cycle("lloyd-tr", S02=100)
    load(prices="date,instrument,close\n2024-03-02,S01,1000\n2024-03-03,S01,1000")
    assert Finding.objects.filter(instrument="S01", check_name="decimal_point", status="open").exists()
    assert desk.cycle("lloyd-tr") == before == ("1000.00", "live")
    assert desk.cycle("lloyd-tr", S01=101) == ("1000.40", "live")  # Nor is it the reference for ticks.
    assert desk.replays("lloyd-tr", date(2024, 3, 4)) == 3


def test_a_doubted_close_counts_once_it_is_accepted(now):
    define("test", equity())
    load(
        instruments="instrument,currency\nA,EUR\nB,EUR", prices=closes(A=[10], B=[20]), weights=weights(d1="A .1 B .9")
    )
    launch("test", equity())
    for day in (2, 3, 4, 5):
        load(prices=closes(day, A=[10 + day % 5 / 100], B=[20 + day % 5 / 100]))
        now(f"2024-01-0{day} 17:30")
        beat()
    now("2024-01-08 10:00")
    desk = Desk(now)
    load(prices="date,instrument,close\n2024-01-06,A,17")
    assert desk.cycle(B=20)[0] == "100.00"
    intake.decide(Finding.objects.get(instrument="A").id, "accepted", OPERATOR)
    desk.cycle()
    assert desk.shown()[0] == "100.00"
    approve_choices()
    assert desk.cycle()[0] == "107.00"
    assert desk.replays(day=jan(8)) == 2


def test_a_doubted_fixing_is_not_used(desk, now):
    load(prices=closes(2, A=[10.1], B=[20.2], C=[50.5]), fx="date,base,quote,rate\n2024-01-02,EUR,USD,1.25")
    now("2024-01-02 17:30")
    beat()
    now("2024-01-03 10:00")
    load(fx="date,base,quote,rate\n2024-01-02,EUR,USD,1.5")
    assert desk.cycle(A=10.1) == ("303.00", "live")
    assert desk.replays(day=jan(3)) == 1


def test_clients_see_which_published_levels_are_erroneous(desk, above):
    for price in (10.1, 10.9, 10.8):
        desk.cycle(A=price)
    record_cycles()
    span = {"date": "2024-01-02", "first": "2024-01-02T10:00:30Z", "last": "2024-01-02T17:00Z", "reason": "Test prints"}
    for change in ({"last": "2024-01-02T10:00Z"}, {"date": "2024-01-03"}, {"reason": " "}):
        assert desk.post("second", "indices/test/intraday/erroneous/", span | change).status_code == 400
    marked = desk.post("second", "indices/test/intraday/erroneous/", span)
    assert [event["subject"] for event in marked.json()] == ["test", "above"]
    assert (desk.shown(), desk.shown("above")) == (("308.00", "erroneous"), ("101.67", "erroneous"))
    assert desk.cycle(A=10.2) == ("302.00", "live")

    rows = desk.get("data-client", "indices/above/intraday/?date=2024-01-02")
    assert [row["erroneous"] for row in rows] == [False, True, True, False]
    client = client_of("data-client")
    for address in ("/api/v1/indices/test/intraday/", "/admin/indices/test/intraday/"):
        header, *lines = client.get(f"{address}?date=2024-01-02&format=csv").getvalue().decode().splitlines()
        assert header == "time,level,erroneous,remark"
        assert [line.split(",", 1)[1] for line in lines[:2]] == ["301.00,false,", "309.00,true,Test prints"]
        assert client.get(f"{address}?date=2024-01-03&format=csv").getvalue() == b"time,level\n"
    page = client.get("/admin/indices/test/intraday/").text
    assert "<del>309.00</del>" in page
    assert "must not be used: Test prints" in page
    assert desk.replays() == 4


def test_a_replay_does_not_depend_on_todays_tolerances(desk, monkeypatch):
    desk.cycle(A=10.1)
    desk.cycle(A=12)
    monkeypatch.setattr("administration.intraday.ticks.TRADES", tick_checks.Tolerances(9, 9, False))
    assert desk.replays() == 2


def test_a_replay_notices_a_tick_that_was_never_received(desk):
    desk.cycle(A=10.1)
    desk.cycle(A=12)
    last = Cycle.objects.latest("pk")
    last.left_out, last.levels = last.left_out.replace("10.1]", "10.2]"), bytes(last.levels).replace(b"301.", b"302.")
    last.save()
    with pytest.raises(TamperingError, match="never received"):
        require_replayed("test", jan(2))


def test_the_demos_feed_passes_the_checks_while_exchanges_open_and_shut(desk, now):
    for clock in ("09:00", "13:00", "17:00"):
        now(f"2024-01-02 {clock}")
        feed.simulate()
        assert (desk.cycle()[1], desk.doubts()) == ("live", [])
    assert [event["payload"]["outside_hours"] for event in desk.get("second", "events/?type=ticks.received")] == [0] * 3


def test_the_page_releases_and_confirms_only_what_is_selected_and_allowed(desk, above):
    desk.cycle(A=8, B=16, C=40, usd=9)
    page, address = client_of("second"), "/admin/intraday/checks/"
    assert "Select at least one level" in page.post(address, REASON | {"release": "selected"}).text
    assert "Select at least one tick" in page.post(address, REASON).text
    everything = REASON | {"release": "all", "listed": "above 79.00,test 240.00"}
    assert 'value="above 79.00,test 240.00"' in page.get(address).text
    assert "a second person in operations" in client_of("feed").post(address, everything).text
    account("elsewhere", "operations", "rival")
    outsider, before = client_of("elsewhere"), head_position()
    assert not any(text in outsider.get(address).text for text in ("240.00", "EUR/USD"))
    outsider.post(address, everything)
    outsider.post(address, REASON | {"chosen": desk.get("second", "ticks/doubted/")[0]["id"]})
    assert head_position() == before
    assert page.post(address, everything).status_code == 302
    assert (desk.cycle(), desk.shown("above")) == (("240.00", "live"), ("79.00", "live"))


def test_a_choice_of_one_person_moves_no_intraday_level_until_it_is_approved(desk, above):
    split = {"ex_date": jan(2), "instrument": "A", "type": "split", "new": 11, "old": 10}
    intake.enter(entries.announcement(split), OPERATOR)
    desk.cycle(A=10)
    assert desk.levels() == desk.levels("above") == []
    approve_choices()
    assert desk.cycle(A=10) == ("310.00", "live")  # 11 shares of A in place of 10


def test_a_choice_that_was_withdrawn_leaves_no_tick_behind(desk, now):
    load(aliases="alias,instrument\nA.PA,A")
    approve_choices()
    now("2024-01-02 17:00")  # Paris has shut, and New York is open.
    moved = load(instruments="instrument,currency,exchange\nA,EUR,XNYS")
    renamed = load(aliases="alias,instrument\nA.PA,B")
    desk.send(**{"A": 11, "A.PA": 21})
    for position in (moved, renamed):
        intake.withdraw(position, OPERATOR)
    assert desk.cycle(C=51) == ("302.00", "live")
