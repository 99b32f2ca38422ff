"""Levels for days that have not come. They are made here by setting the clock forward, and then back."""

import pytest

from administration.indices.models import Index
from administration.ingestion import intake
from administration.ledger.models import Job
from administration.publication.jobs import queue_issues
from administration.publication.models import FileIssue, Notice
from governance.corrections.tasks import watch_cases
from tests.support.books import OPERATOR, calculate, define, load, published, work_off
from tests.support.closing import HOURS
from tests.support.correcting import decided, outcomes, shown, step
from tests.support.equities import INSTRUMENTS, WITHHOLDING, equity, weights
from tests.support.governing import go_live, last_case, levels
from tests.support.markets import closes, decrement, jan


@pytest.fixture
def misdated(now, people, flat_prices):
    """The closes end on the second of January. One of A that is dated the eleventh has given seven more levels."""
    now("2024-01-11 18:00")
    define(blocks=equity(), start_level="300", hours=HOURS)
    define("less", decrement('index = "test"', amount=360), start_level="300")
    prices = closes(A=[10, 10], B=[20, 20], C=[40, 40])
    load(instruments=INSTRUMENTS, withholding=WITHHOLDING, prices=prices, weights=weights(d1="A .4 B .4 C .2"))
    row = load(prices=closes(11, A=[10.1]))
    calculate("test", "less")
    go_live("test", "less")
    queue_issues(["test"], None)
    work_off(files=True)
    assert (len(levels()), len(levels("less"))) == (9, 9)
    return row


def look_on(now, moment):
    now(moment)
    watch_cases()
    work_off()


@pytest.mark.parametrize("is_withdrawn", [False, True])
def test_a_restatement_withdraws_the_days_that_have_not_come(misdated, now, is_withdrawn):
    look_on(now, "2024-01-02 18:00")
    if is_withdrawn:
        intake.withdraw(misdated, OPERATOR)
        work_off()
    assert "days that had not come, from 2024-01-03" in last_case().reason
    assert [step("decide", decision=each).status_code for each in ("forward", "reject")] == [409, 409]
    assert shown()["sections"]["The next close after each decision"]["rows"][0][2:4] == ["2024-01-03", "300.00"]
    decided("restate")
    work_off(files=True)
    assert (levels(), levels("less"), Index.named("test").last_date) == ([300, 300], [300, 299], jan(2))
    assert "test on 2024-01-11: was 301.20, now withdrawn." in Notice.objects.get(kind="restatement").text
    assert FileIssue.objects.filter(index="test", day=jan(11)).latest("version").table_hashes == {}

    look_on(now, "2024-01-03 18:00")
    load(prices=closes(3, A=[10.2], B=[20.1], C=[40]))
    calculate("test", "less", through=jan(3))
    assert (published()[2:], outcomes()) == ([("303.00", 3)], ["Restated"])


def test_a_restatement_for_another_cause_does_not_publish_them_again(misdated, now):
    now("2024-01-02 18:00")
    load(prices=closes(2, B=[20.5]))
    decided("restate")
    assert (published(), levels("less")) == ([("300.00", 1), ("303.00", 2)], [300, 302])


@pytest.mark.parametrize(
    "moment, kept", [("2024-01-04 17:00", [300, 300, 303]), ("2024-01-05 18:00", [300, 300, 303, 306])]
)
def test_a_day_is_kept_only_once_it_has_closed_and_has_data(misdated, now, moment, kept):
    look_on(now, "2024-01-02 18:00")
    now(moment)
    load(prices=closes(3, A=[10.2, 10.4], B=[20.1, 20.2], C=[40, 40]))
    decided("restate")
    assert (levels(), len(levels("less"))) == (kept, len(kept))


def test_the_watch_queues_nothing_while_the_case_is_up_to_date(misdated, now):
    look_on(now, "2024-01-02 18:00")
    jobs = Job.objects.count()
    watch_cases()
    assert (outcomes(), Job.objects.count()) == ([""], jobs)
