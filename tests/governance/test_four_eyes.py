"""Whatever a person chooses needs a second person before a live level depends on it."""

import pytest
from django.urls import reverse

from administration.ingestion import intake
from administration.marketdata import entries, sources
from administration.marketdata.models import Choice, Finding, Load, Source
from tests.support.books import OPERATOR, approve_choices, attempt, load, reading, work_off
from tests.support.closing import beat, close_of, issued
from tests.support.equities import equity
from tests.support.gating import LISTINGS, STOCKS, close_day, sign, three_stocks
from tests.support.governing import levels
from tests.support.markets import actions, closes, jan
from tests.support.people import client_of


@pytest.fixture
def book(people, now):
    three_stocks(now, STOCKS.replace('"gross"', '"net"'))


def post(by, address, **body):
    answer = client_of(by).post(f"/api/v1/{address}", {"reason": "A test"} | body, "application/json")
    work_off()
    return answer


def delist_at_zero():
    assert (
        post("operations", "actions/", ex_date="2024-01-03", instrument="C", type="delisting", amount=0).status_code
        == 201
    )
    return Choice.objects.get()


def test_one_operator_cannot_delist_a_stock_at_zero(book, now):
    choice = delist_at_zero()
    (effect,) = client_of("second").get(f"/api/v1/choices/{choice.position}/").json()["effects"]
    assert (effect["index"], effect["level"], effect["without"]) == ("test", "200.00", "300.00")
    assert "Exit price of C" in client_of("compliance").get("/admin/discretion/").text
    assert "Entries that wait for a second person" in client_of("second").get("/admin/today/").text

    close_day(now, 3, A=10, B=20, C=40)
    assert post("operations", f"choices/{choice.position}/approve/").status_code == 403
    sign("operations")
    assert (attempt()[0].status, levels()) == ("held", [300])
    assert "Without it the level would be 300.00" in close_of().detail

    intake.withdraw(choice.cause, OPERATOR)
    beat()
    assert (levels(), Choice.objects.get().status) == ([300, 300], "withdrawn")


def test_a_second_person_approves_it_on_its_page(book, now):
    choice = delist_at_zero()
    address = f"/admin/choices/{choice.position}/"
    assert "Approve it" not in client_of("operations").get(address).text
    assert "-3,333.33" in client_of("second").get(address).text
    assert client_of("second").post(address, {"reason": "The exchange confirms it"}).status_code == 302
    close_day(now, 3, A=10, B=20)
    assert "choice" not in close_of().detail
    sign("operations")  # The move is still beyond its tolerance.
    assert levels() == [300, 200]


def test_swapped_aliases_reach_no_level(book, now):
    load(aliases="alias,instrument\nA.PA,A\nB.PA,B")
    approve_choices()
    close_day(now, 3, **{"A.PA": 10, "B.PA": 20, "C": 40})
    swapped = load(aliases="alias,instrument\nA.PA,B\nB.PA,A")
    close_day(now, 4, **{"A.PA": 16, "B.PA": 12, "C": 40})
    sign("operations")
    assert (levels(), "Files that name A.PA are read as B" in close_of().detail) == ([300, 300], True)
    intake.withdraw(swapped, OPERATOR)  # The closes keep the names that it gave them.
    beat()
    assert levels() == [300, 300]

    choice, misread = Choice.objects.get(status="open"), Load.objects.filter(kind="prices").latest("position")
    assert (
        reverse("withdraw", args=[misread.position])
        in client_of("operations").get(reverse("choice", args=[choice.pk])).text
    )
    intake.withdraw(misread.position, OPERATOR)
    assert Choice.objects.get(pk=choice.pk).status == "withdrawn"
    approve_choices()
    close_day(now, 4, **{"A.PA": 10.5, "B.PA": 20, "C": 40})
    assert levels() == [300, 300, 305]


@pytest.mark.parametrize(
    "choose",
    [
        lambda: post("operations", "closures/", exchange="XPAR", date="2024-01-03"),
        lambda: load(instruments=LISTINGS.replace("XPAR", "XTKS")),  # Tokyo is shut on 3 January.
    ],
)
def test_one_person_cannot_excuse_the_closes_that_have_not_come(book, now, choose):
    choose()
    now("2024-01-03 17:31")
    beat()
    assert (levels(), close_of().status) == ([300], "waiting")


@pytest.mark.parametrize(
    "choose",
    [
        lambda: post("operations", "actions/", ex_date="2024-01-03", instrument="A", type="dividend", amount=0.1),
        lambda: post("operations", "actions/cancel/", ex_date="2024-01-03", instrument="C", type="dividend"),
        lambda: load(actions=actions("2024-01-03,A,adjustment,9.9,,1,1")),
        lambda: load(actions=actions("2024-01-03,A,nationalisation,9.9")),
        lambda: load(withholding="date,country,percent\n2024-01-03,FR,30"),
        lambda: load(
            instruments=LISTINGS.replace("C,EUR,FR", "C,EUR,DE"), withholding="date,country,percent\n2020-01-01,DE,5"
        ),
    ],
    ids=["entered", "cancelled", "adjustment", "exit price", "tax rate", "instrument"],
)
def test_each_kind_of_choice_holds_the_close_until_it_is_approved(book, now, choose):
    load(actions=actions("2024-01-03,C,dividend,0.4"))
    choose()
    close_day(now, 3, A=10, B=20, C=39.6)
    assert (levels(), "other than operations" in close_of().detail) == ([300], True)
    approve_choices()
    beat()
    assert len(levels()) == 2


def test_a_closure_needs_a_second_person_before_the_day_is_skipped(people, now):
    three_stocks(now, calendar='"XPAR"')
    post("operations", "closures/", exchange="XPAR", date="2024-01-03")
    close_day(now, 4, A=10, B=20, C=40)
    assert (levels(), "closure of XPAR" in close_of().detail) == ([300], True)


def test_accepting_a_doubted_value_needs_a_second_person(book, now):
    close_day(now, 3, A=10, B=20, C=400)
    post("operations", f"findings/{Finding.objects.get().id}/decide/", decision="accepted")
    sign("operations")
    assert levels() == [300]
    sign("second")
    assert levels() == [300, 1200]


def test_ordinary_deliveries_and_choices_about_other_stocks_need_nobody(book, now):
    load(instruments=LISTINGS + "\nK,USD,US,XNYS", withholding="date,country,percent\n2020-01-01,FR,25")
    load(actions=actions("2024-01-03,A,dividend,0.1", "2024-01-03,B,split,,,2,1"))
    assert not Choice.objects.exists()
    post("operations", "actions/", ex_date="2024-01-03", instrument="K", type="delisting", amount=0)
    post("operations", "actions/", ex_date="2024-01-04", instrument="C", type="delisting", amount=0)
    close_day(now, 3, A=9.925, B=10, C=40)
    assert levels() == [300, 300]


def test_a_firm_of_one_can_turn_it_off(people, now):
    three_stocks(now, policies="{ four_eyes = false }")
    post("operations", "actions/", ex_date="2024-01-03", instrument="C", type="dividend", amount=1)
    close_day(now, 3, A=10, B=20, C=39)
    now("2024-01-04 12:00")
    load(prices=closes(4, A=[11], B=[20], C=[39]))
    assert attempt()[0].status == "held"
    sign("operations")
    assert levels() == [300, 300, 310]


@pytest.mark.parametrize(
    "row, check",
    [
        ("2024-01-04,C,spin_off,1,,1,1,,NOBODY", "action_names_unknown"),
        ("2024-01-06,C,dividend,1", "action_on_shut_day"),
    ],
)
def test_an_implausible_action_is_queried_before_it_reaches_client_files(book, now, row, check):
    load(actions=actions(row, "2024-01-09,A,dividend,0.1"))
    close_day(now, 3, A=10, B=20, C=40)
    beat(files=True)
    assert Finding.objects.get(status="open").check_name == check
    assert [each["instrument"] for each in issued("test", jan(3), "actions.csv")] == ["A"]


NET = equity(weighting='method = "equal"', more='selection = { candidates = ["A", "B", "C"] }', return_type="net")


@pytest.mark.parametrize(
    "kind, first, again",
    [
        ("withholding", "date,country,percent\n2024-01-03,FR,5", "\n2020-01-01,FR,25"),
        ("instruments", "instrument,currency,country,exchange\nC,EUR,GB,XPAR", "\nA,EUR,FR,XPAR"),
    ],
)
def test_a_choice_that_is_repeated_and_then_withdrawn_still_needs_a_second_person(people, now, kind, first, again):
    load(withholding="date,country,percent\n2020-01-01,GB,5")
    three_stocks(now, NET)
    position = load(**{kind: first})
    load(**{kind: first + again}, actions=actions("2024-01-03,C,dividend,4"))
    for choice in Choice.objects.filter(status="open"):
        (effect,) = client_of("second").get(f"/api/v1/choices/{choice.pk}/").json()["effects"]
        assert float(effect["level"]) > float(effect["without"])
    intake.withdraw(position, OPERATOR)
    close_day(now, 3, A=10, B=20, C=36)
    assert (levels(), close_of().status) == ([300], "to sign off")


def test_refusing_an_exit_price_does_not_drop_the_dividend_beside_it_unseen(people, now):
    three_stocks(now, NET)
    intake.withdraw(load(actions=actions("2024-01-03,A,dividend,0.5", "2024-01-30,C,delisting,30")), OPERATOR)
    close_day(now, 3, A=9.5, B=20, C=40)
    assert (levels(), close_of().level, "Withdrew" in close_of().detail) == ([300], "295.00", True)


@pytest.mark.parametrize("terms", [{"amount": 0.1}, {}])
def test_a_cumulative_file_does_not_undo_what_two_people_approved(people, now, terms):
    three_stocks(now, NET)
    load(actions=actions("2024-01-03,A,dividend,0.5"))
    key = entries.ActionKey(jan(3), "A", "dividend")
    intake.enter(entries.amendment(key, key._asdict() | terms) if terms else entries.cancellation(key), OPERATOR)
    approve_choices()
    load(actions=actions("2024-01-03,A,dividend,0.5", "2024-01-10,B,dividend,0.2"))
    close_day(now, 3, A=10, B=20, C=40)
    assert (levels(), "overrules what was approved" in close_of().detail) == ([300], True)


def test_a_rank_holds_only_what_was_loaded_under_it(book, now):
    sources.configure("backup", OPERATOR, priority=1)
    close_day(now, 3, A=10.1, B=20, C=40)
    assert levels() == [300, 301]
    now("2024-01-04 17:31")
    intake.load(
        intake.delivery_of([reading("prices", closes(4, A=[10.2], B=[20], C=[40]))], source=Source.objects.get()),
        OPERATOR,
    )
    beat()
    assert (levels(), "The rank of the source backup" in close_of().detail) == ([300, 301], True)
