"""Changes of methodology that the committee approves while a selection waits for its rebalance."""

import pytest

from administration.indices.models import Index
from administration.indices.queries.compositions import composition_of
from administration.indices.queries.records import selection_on
from administration.ledger.errors import ConflictError
from administration.ledger.log import head_position
from administration.publication.jobs import queue_issues
from administration.publication.models import Notice
from calculation.errors import MissingDataError
from tests.support.books import attempt, calculate, calculate_and_sign, define, load, work_off
from tests.support.closing import issued
from tests.support.equities import INSTRUMENTS, equity, shares, weights
from tests.support.governing import NO_WAITING, approve, decide, go_live, last_case, levels, take
from tests.support.markets import actions, closes, jan, toml
from tests.support.people import client_of

# It selects on Tuesday the 2nd, and rebalances on Friday the 5th.
SCHEDULE = 'schedule = { day = "first friday", selection = { days_before = 3, counted_from = "actual" } }'
TOP = {"start_level": "1000", "policies": NO_WAITING}


def listing(candidates, more=SCHEDULE):
    return equity(weighting='method = "equal"', more=f"selection = {{ candidates = {list(candidates)} }}\n{more}")


@pytest.fixture
def change(people, now, flat_prices):
    """Publish two days under the old rules, and have the committee approve the new from the 3rd."""

    def changed(old, new, **first_closes):
        now("2024-01-02 18:00")
        define(blocks=old, **TOP)
        load(instruments=INSTRUMENTS, prices=closes(**{name: [10, 10] for name in "ABC"} | first_closes))
        calculate()
        go_live("test")
        take("change", "test", definition=toml(new, **TOP))
        take("put-change", last_case(), effective_date=jan(3))
        assert approve().status == "approved"
        now("2024-01-09 18:00")

    return changed


def held_on(day, moment="close"):
    return shares(composition_of(Index.named("test"), jan(day), moment, head_position()))


def test_new_candidates_are_held_from_the_next_rebalance(change):
    change(listing("AB"), listing("AC"))
    load(prices=closes(3, A=[10] * 4, B=[11, 10, 10, 11], C=[10, 10, 10, 12]))
    calculate()
    assert levels() == [1000, 1000, 1050, 1000, 1000, 1100]
    assert (held_on(5), held_on(3, "pro-forma").keys(), held_on(8)) == (
        {"A": 50, "B": 50},
        {"A", "C"},
        {"A": 50, "C": 50},
    )
    assert selection_on("test", None, head_position(), None)["instrument"].to_pylist() == ["A", "C"]
    work_off(files=True)
    assert "Joining: C.\n\nLeaving: B." in Notice.objects.filter(kind="rebalance").get().text


def test_a_change_of_the_fixing_day_leaves_the_level_alone_on_flat_prices(change):
    change(listing("AB", f'{SCHEDULE}\nfixing_day = "selection"'), listing("AB"), A=[10, 12])
    load(prices=closes(3, A=[10] * 4, B=[10] * 4))
    calculate()
    assert levels() == [1000, 1100, 1000, 1000, 1000, 1000]
    assert held_on(8) == {"A": 50, "B": 50}


def test_without_a_schedule_new_candidates_come_in_at_the_first_close_under_the_new_rules(change):
    change(listing("AB", ""), listing("AC", ""))
    load(prices=closes(3, A=[10, 10], B=[12, 10], C=[10, 11]))
    calculate()
    assert levels() == [1000, 1000, 1100, 1155]


def test_a_change_may_bring_a_calendar_that_was_never_recorded(change):
    change(listing("AB"), listing("AB", SCHEDULE.replace("{ day", '{ calendar = "XPAR", day')))
    load(prices=closes(3, A=[11], B=[10]))
    calculate()
    assert levels() == [1000, 1000, 1050]


def test_a_partys_index_can_change_its_schedule_although_its_past_weights_fit_no_back_test(people, now):
    now("2024-01-02 18:00")
    define(blocks=equity(more=SCHEDULE), **TOP)
    load(instruments=INSTRUMENTS, prices=closes(A=[10, 10], B=[10, 10]), weights=weights(d1="A 1", d2="B 1"))
    calculate()
    go_live("test")
    take("change", "test", definition=toml(equity(more=SCHEDULE.replace("first", "third")), **TOP))
    assert "no back-test" in client_of("operations").get(f"/admin/cases/{last_case().position}/").text
    take("put-change", last_case(), effective_date=jan(3))
    approve()
    now("2024-01-09 18:00")
    load(prices=closes(3, A=[11, 12, 11, 12], B=[11, 12, 10, 12]))
    calculate_and_sign()
    assert levels() == [1000, 1000, 1100, 1200, 1100, 1320]  # The weights that were accepted take effect on the 5th.


def test_a_candidate_that_was_listed_after_the_start_can_be_added_but_not_one_without_a_price(change):
    change(listing("AB"), listing("AC"), C=[None, 10])
    with pytest.raises(MissingDataError, match="No close for K"):
        take("change", "test", definition=toml(listing("AK"), **TOP), replaces_approved=True)
    load(prices=closes(3, A=[10] * 4, B=[10] * 4, C=[10, 10, 10, 12]))
    calculate()
    assert levels()[-1] == 1100


def test_a_change_that_cannot_publish_is_revoked_and_the_old_rules_go_on(change):
    change(listing("AB"), listing("C"))
    load(prices=closes(3, A=[11] * 4, B=[10] * 4), actions=actions("2024-01-04,C,delisting"))
    assert "No stock is left" in attempt()[0].outcome
    with pytest.raises(ConflictError, match="wait for that, or replace it"):
        take("change", "test", definition=toml(listing("AB"), **TOP))
    take("change", "test", definition=toml(listing("AB"), **TOP), replaces_approved=True)
    take("put-change", last_case(), effective_date=jan(9))
    approve()
    assert "It revokes the change" in Notice.objects.latest("position").text
    load(prices=closes(9, A=[11], B=[11]))
    calculate()
    assert levels() == [1000, 1000, 1050, 1050, 1050, 1050, 1102.5]
    load(prices=closes(3, A=[10.2]))
    decide("restate")
    assert levels() == [1000, 1000, 1010, 1050, 1050, 1050, 1102.5]


def test_the_pro_forma_before_the_change_shows_what_the_new_rules_will_hold(change):
    change(listing("AB"), listing("AC"))
    queue_issues(["test"], None)
    work_off(files=True)
    rows = issued("test", jan(2), "pro-forma.csv")
    assert [(row["instrument"], row["shares"], row["rebalance_day"]) for row in rows] == [
        ("A", "50.0", "2024-01-05"),
        ("C", "50.0", "2024-01-05"),
    ]
