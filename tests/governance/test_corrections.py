from decimal import Decimal

import pytest

from administration.indices.models import CachedState, Index
from administration.indices.queries.compositions import composition_of
from administration.indices.queries.explaining import explain
from administration.indices.queries.levels import levels_of
from administration.ingestion import intake
from administration.ledger.errors import ConflictError
from administration.ledger.log import head_position
from administration.publication.models import Notice
from administration.web.access import ForbiddenError
from governance.approvals.models import Proposal
from governance.cases.models import Case
from governance.corrections.reviewing import impact_in
from tests.support.books import OPERATOR, calculate, calculate_and_sign, define, load, published, work_off
from tests.support.equities import INSTRUMENTS, WITHHOLDING, equity, shares, weights
from tests.support.governing import approve, dated, decide, go_live, last_case, levels, take, weekdays
from tests.support.markets import actions, closes, decrement, jan, reading
from tests.support.people import client_of


@pytest.fixture
def book(people):
    """5 A and 10 B. A's split of 5 for 4 on the third day was missed. `less` loses a point a day."""
    define(blocks=equity(), start_level="1000")
    define("less", decrement('index = "test"', amount=360), start_level="1000")
    prices = closes(A=[100, 100, 80, 80], B=[50, 50, 50, 51])
    load(instruments=INSTRUMENTS, withholding=WITHHOLDING, prices=prices, weights=weights(d1="A .5 B .5"))
    calculate("test", "less")
    go_live("test", "less")


def split():
    return load(actions=actions("2024-01-03,A,split,,,5,4"))


def close(day, **prices):
    load(prices=closes(day, **{name: [price] for name, price in prices.items()}))
    calculate_and_sign("test", "less")


def parts(index=0):
    return [(part.events, part.at_last) for part in impact_in(last_case()).indices[index].parts]


def test_a_change_opens_a_case_and_closes_go_on_under_review(book):
    cause = split()
    close(5, A=88, B=51)
    assert levels() == [1000, 1000, 900, 910, 950]
    marks = client_of("data-client").get("/api/v1/indices/test/levels/").json()["results"]
    assert [each["under_review"] for each in marks] == [False, False, True, True, True]
    own, dependant = impact_in(Case.objects.get()).indices
    assert [new for _, _, new in own.days] == ["1000.00", "1010.00", "1060.00"]
    assert (own.largest_on, round(own.largest_basis_points)) == (jan(5), 1158)  # 110 on 950
    assert (dependant.index, dependant.days[0][1:]) == ("less", ("898.10", "998.00"))
    assert parts() == [([cause], 110)]


def test_a_restatement_publishes_the_index_and_its_dependant_with_a_notice(book):
    split()
    before = head_position()
    decide("restate")
    assert published() == [("1000.00", 1), ("1000.00", 1), ("1000.00", 2), ("1010.00", 2)]
    assert levels("less") == [1000, 999, 998, 1006.98]
    assert levels(known_at=before) == [1000, 1000, 900, 910]
    assert "test: 2024-01-03 to 2024-01-04" in Notice.objects.get().text
    assert (last_case().outcome, Index.named("less").unapplied_from) == ("Restated", None)
    close(5, A=80, B=51)
    assert (Case.objects.count(), levels()[-1]) == (1, 1010)


def test_correcting_from_now_on_leaves_history_and_mends_the_holdings(book):
    split()
    decide("forward")
    close(5, A=80, B=51)
    CachedState.objects.all().delete()
    assert published() == [("1000.00", 1), ("1000.00", 1), ("900.00", 1), ("910.00", 1), ("1010.00", 1)]
    held = [shares(composition_of(Index.named("test"), jan(day), "close", head_position()))["A"] for day in (4, 5)]
    assert held == [5, 6.25]
    assert all(explain(level).terms for level in levels_of("test"))
    assert Case.objects.count() == 1
    assert "test: its next close is what a restatement would give.\nless: it follows" in Notice.objects.get().text


def test_a_rejected_change_is_not_raised_again_and_shows_as_its_own_part_later(book):
    split()
    decide("reject")
    close(5, A=80, B=51)
    assert (levels()[-1], Case.objects.count(), Notice.objects.count()) == (910, 1, 0)
    cause = load(prices=closes(2, B=[52]))
    assert [(part.events, part.at_last) for part in impact_in(last_case()).indices[0].parts] == [
        ([], 100),
        ([cause], 0),
    ]
    decide("restate")
    assert "includes what earlier cases left unrestated" in Notice.objects.get().text


def test_each_cause_has_its_part_and_they_sum_to_the_whole(book):
    first = load(prices=closes(4, A=[84, 84], B=[None, 51]))  # It mends one day, and brings the next.
    calculate("test", "less")
    second, third = split(), load(actions=actions("2024-01-05,B,dividend,17"))
    assert parts() == [([first], 0), ([second], 105), ([third], 255)]  # 1.25 more A at 84, and 5 more B at 51
    for each in impact_in(last_case()).indices:
        assert sum(part.at_last for part in each.parts) == Decimal(each.days[-1][2]) - Decimal(each.days[-1][1])


def test_further_data_voids_approvals_but_a_new_close_does_not(book):
    split()
    take("decide", last_case(), decision="restate")
    reviewed = Proposal.objects.get()
    close(5, A=80, B=51)
    assert Proposal.objects.get().version == reviewed.version
    intake.load(intake.delivery_of([reading("prices", closes(2, B=[52]))]), OPERATOR)
    with pytest.raises(ConflictError, match="Further data"):  # Even before the case has caught up.
        approve(reviewed)
    work_off()
    with pytest.raises(ConflictError, match="has changed"):
        approve(reviewed)
    assert approve().status == "approved"
    assert levels() == [1000, 1020, 1000, 1010, 1010]


def test_a_case_closes_when_the_change_is_undone_and_none_opens_for_no_change(book):
    load(prices=closes(2, A=[100], C=[7]))
    assert not Case.objects.exists()
    intake.withdraw(load(prices=closes(2, A=[101])), OPERATOR)
    work_off()
    assert (last_case().outcome, Index.named("test").unapplied_from) == ("No difference remains", None)


def test_a_case_that_a_person_opened_takes_up_the_data(book):
    take("open-correction", "test")
    load(prices=closes(5, A=[80]))
    assert last_case().status == "open"
    cause = split()
    assert (Case.objects.get().indices, parts()) == (["test", "less"], [([cause], 100)])


@pytest.mark.parametrize(
    ("age", "close", "power"),
    [(2, 100.49, "operate"), (2, 100.5, "sit on a committee"), (3, 100.01, "sit on a committee")],
)
def test_the_policy_proposes_the_route(people, age, close, power):
    days = weekdays(4)
    define(start_date=days[0])
    load(prices=dated(days, A=[100] * 4))
    calculate()
    go_live("test")
    load(prices=dated([days[-age]], A=[close]))
    take("decide", last_case(), decision="restate")
    assert approve().power == power
    assert levels()[-age] == close


def test_compliance_signs_off_and_has_the_record_as_a_pdf(book):
    split()
    decide("restate")
    compliance, case = client_of("compliance"), last_case()
    assert f"Sign off Case {case.position}" in compliance.get("/", follow=True).text
    with pytest.raises(ForbiddenError):
        take("sign-off", case)
    take("sign-off", case, "compliance", reason="It follows the policy #1 *in full*")
    assert "Sign off Case" not in compliance.get("/admin/compliance/").text
    assert compliance.get(f"/api/v1/cases/{case.position}/pdf/").content.startswith(b"%PDF")
    assert client_of("data-client").get(f"/admin/cases/{case.position}/").status_code == 404


def test_every_tab_can_be_seen_as_known_earlier(book):
    before = head_position()
    split()
    decide("restate")
    client = client_of("compliance")
    for tab, then, now in (
        ("", "910.00", "1010.00"),
        ("composition/", "5.000000", "6.250000"),
        ("adjustments/", "", "split"),
        ("versions/", "900.00", "1010.00"),
        ("levels/2024-01-04/", "910.00", "1010.00"),
    ):
        earlier, present = (
            client.get(f"/admin/indices/test/{tab}{query}").text for query in (f"?known_at={before}", "")
        )
        assert (f"As known at position {before}" in earlier, then in earlier, now in earlier, now in present) == (
            True,
            True,
            False,
            True,
        ), tab
