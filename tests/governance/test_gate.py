"""Every live level passes one gate, whoever or whatever asks for it."""

from datetime import date

import pytest

from administration.indices.models import Index, Run
from administration.ingestion import intake
from administration.ledger.errors import HeldError
from administration.ledger.models import Event
from administration.marketdata import entries
from administration.marketdata.models import Finding
from calculation.blocks.equity.book import Book
from calculation.corporate_actions import formulas
from calculation.corporate_actions.table import RULES, ActionRule, Effect
from governance.cases.handling import proposals_of
from tests.support.books import OPERATOR, approve_choices, attempt, load, work_off
from tests.support.closing import beat, close_of
from tests.support.gating import LISTINGS, STOCKS, close_day, sign, three_stocks
from tests.support.governing import approve, decide, last_case, levels, take
from tests.support.markets import actions, closes, decrement, jan
from tests.support.people import client_of


@pytest.fixture
def book(people, now):
    three_stocks(now)


def publish_now(by="operations"):
    """Through the API. Returns how its job ended."""
    client = client_of(by)
    assert client.post("/api/v1/indices/test/calculate/", {}, "application/json").status_code == 202
    work_off()
    return next(each for each in client.get("/api/v1/jobs/").json()["results"] if each["kind"] == "calculate")


def gate_of_last_run():
    return Event.objects.get(position=Index.named("test").last_run_id).content["gate"]


def test_a_due_close_with_nothing_in_doubt_goes_out_with_the_caller_as_its_signer(people, now):
    three_stocks(now, standing=False)
    close_day(now, 3, A=10.2, B=20.4, C=40.8)
    assert (levels(), publish_now("second")["status"], levels()) == ([300], "done", [300, 306])
    (record,) = gate_of_last_run()
    assert record["signers"] == ["second"]
    assert {"time", "inputs", "findings", "reconciliation", "four eyes", "move"} <= {
        each["check"] for each in record["checks"]
    }
    assert {each["outcome"] for each in record["checks"]} == {"passed"}
    assert "signed by second" in client_of("operations").get(f"/admin/runs/{Run.objects.latest('pk').pk}/").text


def test_a_misdated_price_publishes_no_day_that_has_not_come(book, now):
    close_day(now, 3, A=10.2, B=20.4, C=40.8)
    load(prices=closes(12, A=[10.3]))
    assert "2024-01-04 has not come yet" in publish_now()["outcome"]
    assert (levels(), close_of().status) == ([300, 306], "scheduled")


def test_a_close_before_its_time_needs_a_second_person(book, now):
    now("2024-01-03 06:41")
    load(prices=closes(3, A=[10.3]))
    assert (publish_now()["status"], levels()) == ("held", [300])
    load(prices=closes(3, B=[20], C=[40]))
    outcome = publish_now()["outcome"]
    assert "before its close at 17:30 UTC" in outcome
    assert "other than operations" in outcome
    assert len(client_of("second").get("/api/v1/closes/?status=to+sign+off").json()["results"]) == 1
    sign("operations")
    assert levels() == [300]
    sign("second")
    assert (levels(), gate_of_last_run()[0]["signers"]) == ([300, 303], ["operations", "second"])


def test_an_early_request_that_nobody_signs_leaves_the_close_to_the_timetable(book, now):
    now("2024-01-03 06:41")
    load(prices=closes(3, A=[10.3]))
    publish_now()
    now("2024-01-03 17:31")
    beat()
    assert (close_of().status, "No close for B, C" in publish_now()["outcome"]) == ("waiting", True)
    close_day(now, 3, A=10.2, B=20.4, C=40.8)
    assert levels() == [300, 306]


def test_a_relisting_that_the_committee_rejected_does_not_reach_the_next_close(book, now):
    close_day(now, 3, A=10.2, B=20.4, C=40.8)
    relisted = load(fx="date,base,quote,rate\n2024-01-03,EUR,SEK,11.01", instruments=LISTINGS.replace("C,EUR", "C,SEK"))
    decide("reject")
    approve_choices()
    load(fx="date,base,quote,rate\n2024-01-04,EUR,SEK,11.01")
    close_day(now, 4, A=10.2, B=20.4, C=40.8)
    close = close_of()
    assert (close.status, close.level) == ("to sign off", "213.26")  # 102 + 102 + 102 / 11.01
    assert "under today's reference data, give 213.26431 and not 306" in close.detail
    assert "Without the rejected change it would be 306.00" in close.detail
    assert "Only two people" in close.detail
    sign("operations")
    assert (publish_now()["status"], levels()) == ("held", [300, 306])

    intake.withdraw(relisted, OPERATOR)
    approve_choices()
    beat()
    assert levels() == [300, 306, 306]


@pytest.mark.parametrize(
    "fault, words",
    [
        ("split", "the opening holdings at ex prices"),
        ("value", "today's holdings at today's closes"),
    ],
)
def test_a_fault_in_the_engine_does_not_reconcile(book, now, monkeypatch, fault, words):
    load(actions=actions("2024-01-03,C,split,,,2,1"))
    with monkeypatch.context() as faulty:
        if fault == "split":  # It takes a split for a stock dividend, which leaves the value as it is.
            faulty.setitem(RULES, "split", ActionRule(Effect.SHARE_CHANGE, formulas.stock_dividend))
        else:
            faulty.setattr(Book, "value", lambda book, fx: book.value_of(book.shares, fx) + 0.01)
        close_day(now, 3, A=10.2, B=20.4, C=20.4)
    assert (levels(), words in close_of().detail) == ([300], True)


@pytest.mark.parametrize("formula", ["standard", "divisor"])
def test_every_type_of_action_reconciles(people, now, formula):
    blocks = STOCKS.replace('"gross"', '"net"') + decrement('block = "stocks"', amount=36)
    if formula == "divisor":
        blocks = blocks.replace('"standard"', '"divisor"\nstart_divisor = 1000').replace('"payer"', '"cash_pocket"')
    rounding = "{ level = 2, shares = 4, divisor = 4, prices = 3, fx = 4 }"
    three_stocks(now, blocks.replace("weighting", "start_level = 300\nweighting"), rounding=rounding, hours=None)
    days = {
        3: ("A,dividend,2.2,SEK", "B,split,,,3,2", "C,capital_repayment,1"),
        4: ("A,rights,8,,1,9,0.1", "B,buyback,15,,1,20", "C,stock_distribution,,,1,50,,A"),
        5: ("A,stock_dividend,,,1,20", "C,spin_off,2,,1,2,,K", "B,adjustment,13,,51,50"),
        8: ("K,delisting,1.9", "B,merger,,,1,3,,C", "A,special_dividend,0.3"),
    }
    load(instruments="instrument,currency,country\nK,EUR,FR")
    load(actions=actions(*(f"2024-01-{day:02},{row}" for day, rows in days.items() for row in rows)))
    now("2024-01-08 18:00")
    load(prices=closes(3, A=[9.8123, 9.6, 9.2, 8.9], B=[13.4, 13.3, 13.1], C=[39, 38.9, 37.8, 37.7], K=[None, None, 2]))
    approve_choices()
    assert attempt()[0].status == "done", attempt()[0].outcome
    checks = [each for day in gate_of_last_run() for each in day["checks"] if each["check"] == "reconciliation"]
    assert [each["outcome"] for each in checks] == ["passed"] * 4


def test_a_close_that_an_open_case_would_alter_needs_a_person_who_is_shown_the_amount(book, now):
    close_day(now, 3, A=10, B=20, C=38)
    load(actions=actions("2024-01-03,C,dividend,2"))
    close_day(now, 4, A=10, B=20, C=38)
    assert "After a restatement it would be 300.00; this level differs from that by -166.67 basis" in close_of().detail
    assert (publish_now()["status"], levels()) == ("held", [300, 295])
    page = client_of("operations").get("/admin/indices/test/close/").text
    assert ("-166.67 basis points" in page, "The holdings give both" in page) == (True, True)
    sign("operations")
    assert levels() == [300, 295, 295]


def test_a_wrong_price_under_review_that_leaves_the_next_close_alone_needs_nobody(book, now):
    close_day(now, 3, A=10, B=20, C=41)
    load(prices=closes(3, C=[40.5]))
    close_day(now, 4, A=10, B=20, C=42)
    assert (last_case().status, levels()) == ("open", [300, 302.5, 305])


@pytest.mark.parametrize("decision", [None, "reject", "restate"])
def test_an_action_is_not_applied_again_because_its_date_was_amended(book, now, decision):
    dividend = {"ex_date": jan(3), "instrument": "C", "type": "dividend", "amount": 0.02}
    load(actions=actions("2024-01-03,C,dividend,0.02"))
    close_day(now, 3, A=10, B=20, C=39.98)
    intake.enter(entries.amendment(entries.key_of(dividend), dividend | {"ex_date": jan(4)}), OPERATOR)
    approve_choices()
    if decision:
        decide(decision)
    close_day(now, 4, A=10, B=20, C=39.96)
    if decision == "restate":
        assert levels() == [300, 299.95, 299.95]
    else:
        sign("second")
        assert (levels(), "would now apply again" in close_of().detail) == ([300, 300], True)


@pytest.mark.parametrize(
    "prices, doubt",
    [
        ((8.4, 16.8, 33.6), "The index moves by -16.00%, beyond its tolerance of 15%."),
        ((10.1, 20.2, 48.4), "C contributes +6.67% net of the market, beyond its tolerance of 1%."),
        ((8.8, 17.6, 35.2), None),
    ],
)
def test_a_move_beyond_a_tolerance_needs_a_sign_off(book, now, prices, doubt):
    close_day(now, 3, **dict(zip("ABC", prices, strict=True)))
    if doubt:
        assert (close_of().detail, publish_now()["status"]) == (doubt, "held")
        sign("operations")
    assert levels() == [300, pytest.approx(10 * prices[0] + 5 * prices[1] + 2.5 * prices[2])]


def test_a_sign_off_lapses_when_a_new_doubt_arises_about_the_same_level(book, now):
    close_day(now, 3, A=8.4, B=16.8, C=33.6)
    seen = client_of("operations").get("/api/v1/closes/").json()["results"][0]["next_close"]
    load(aliases="alias,instrument\nA.PA,A")
    load(prices=closes(3, **{"A.PA": [8.4]}))
    beat()
    body = {"state": seen["state"], "reviewed": seen["reviewed"]}
    answer = client_of("second").post("/api/v1/indices/test/close/sign-off/", body, "application/json")
    assert (close_of().state, answer.status_code, levels()) == (seen["state"], 409, [300])


def test_a_finding_holds_a_restatement(book, now):
    close_day(now, 3, A=10.2, B=20.4, C=40.8)
    load(prices=closes(3, C=[4080]))
    take("decide", last_case(), decision="restate")
    with pytest.raises(HeldError, match=r"cannot be restated yet.*C on 2024-01-03"):
        approve()
    assert levels() == [300, 306]
    intake.decide(Finding.objects.get(status="open").id, "replaced", OPERATOR, 40.4)
    work_off()
    if not proposals_of(last_case()).filter(status="open"):
        take("decide", last_case(), decision="restate")
    approve()
    assert (levels(), gate_of_last_run()[-1]["day"]) == ([300, 305], str(date(2024, 1, 3)))
