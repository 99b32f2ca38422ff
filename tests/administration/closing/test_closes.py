from datetime import date, time
from unittest.mock import Mock

import pytest

from administration.closing import attempts
from administration.closing import jobs as closing_jobs
from administration.closing.events import StandingApprovalSet
from administration.closing.gate import timing
from administration.closing.models import StandingApproval
from administration.closing.scheduling import start_due_closes
from administration.closing.signing import set_standing_approval, sign_off
from administration.closing.timetable import moment_of
from administration.indices.events import LevelWithheld
from administration.indices.models import CachedState, LevelVersion, Run
from administration.indices.queries.explaining import explain
from administration.indices.runs.housekeeping import discard_old_states
from administration.ingestion import intake
from administration.intraday.cycle import CycleRunner
from administration.ledger import queue
from administration.ledger.log import append
from administration.ledger.models import Event, Job
from administration.marketdata.models import Finding
from calculation.state import State
from tests.support.books import (
    OPERATOR,
    approve_choices,
    attempt,
    calculate,
    define,
    load,
    published,
    work_off,
)
from tests.support.closing import HOURS, beat, close_of, launch, subjects
from tests.support.equities import INSTRUMENTS, equity, weights
from tests.support.governing import approve, go_live, take
from tests.support.markets import closes, decrement, jan, reading
from tests.support.people import account, client_of

FIRST, SECOND = ("100.00", 1), ("110.00", 1)
TWELVE = [f"S{number}" for number in range(12)]


@pytest.fixture
def desk(now):
    account("operations")
    load(prices=closes(A=[10], B=[20]))
    return client_of("operations")


def test_a_close_starts_at_its_time_and_not_before(desk, now):
    launch()
    load(prices=closes(2, A=[11]))
    now("2024-01-02 17:29:59")
    beat()
    assert published() == [FIRST]
    now("2024-01-02 17:30")
    beat()
    assert published() == [FIRST, SECOND]
    assert Run.objects.latest("position").cause == StandingApproval.objects.get().position
    assert "Published" in desk.get("/admin/today/?status=published").text.partition("<tbody>")[2]


def test_without_a_standing_approval_a_person_signs_off_the_very_result(desk, now, mailoutbox):
    launch(standing=False)
    load(prices=closes(2, A=[10.5]))
    now("2024-01-02 17:30")
    beat()
    (reviewed,) = desk.get("/api/v1/closes/").json()["results"]
    assert (reviewed["status"], reviewed["next_close"]["level"]) == ("to sign off", "105.00")

    load(prices=closes(2, A=[11]))
    beat()
    assert "has changed since" in desk.post("/admin/indices/test/close/", reviewed["next_close"]).text
    assert desk.post("/api/v1/indices/test/close/sign-off/", {"state": close_of().state}).status_code == 201
    work_off()
    assert published() == [FIRST, SECOND]
    assert Event.objects.get(position=Run.objects.latest("position").cause).actor == "operations"
    assert subjects(mailoutbox) == ["To sign off: test"]


def test_a_sign_off_lapses_when_the_data_changes_before_the_publication(desk, now, mailoutbox):
    launch(standing=False)
    load(prices=closes(2, A=[10.5]))
    now("2024-01-02 17:30")
    beat()
    sign_off("test", close_of().state, OPERATOR)
    load(prices=closes(2, A=[11]))
    assert (published(), close_of().status, close_of().level) == ([FIRST], "to sign off", "110.00")
    beat()
    assert subjects(mailoutbox) == ["To sign off: test"] * 2


def test_data_that_comes_while_a_close_is_calculated_is_not_missed(desk, now, monkeypatch):
    def overtaken(stretch):
        monkeypatch.setattr(timing, "shortfall_of", original)
        intake.load(intake.delivery_of([reading("prices", closes(2, A=[11]))]), OPERATOR)
        return original(stretch)

    launch()
    load(prices=closes(2, A=[10.5]))
    original = timing.shortfall_of
    monkeypatch.setattr(timing, "shortfall_of", overtaken)
    now("2024-01-02 17:30")
    beat()
    assert published() == [FIRST, SECOND]


def test_a_file_that_never_comes_is_late_and_then_needs_a_person(desk, now, mailoutbox):
    launch()
    statuses = []
    for clock in ("17:30", "17:59", "18:00", "19:29", "19:30", "23:00"):
        now(f"2024-01-02 {clock}")
        beat()
        statuses.append(close_of().status)
    assert statuses == ["waiting", "waiting", "late", "late", "to sign off", "to sign off"]
    assert close_of().detail == "No close for A. The last values stand in."
    assert (published(), subjects(mailoutbox)) == ([FIRST], ["Inputs are late: test", "To sign off: test"])


def twelve_stocks(exchange="", first_weight=0.05, **top):
    listed = "instrument,currency,exchange\n" + "\n".join(f"{name},EUR,{exchange}" for name in TWELVE)
    define("test", equity())
    held = " ".join(f"{name} {first_weight if name == 'S0' else 0.05}" for name in TWELVE)
    load(instruments=listed, prices=closes(2, **{name: [10] for name in TWELVE}), weights=weights(d2=held))
    launch("test", equity(), start_date="2024-01-02", **top)
    load(prices=closes(3, **{name: [11] for name in TWELVE[1:]}))


@pytest.mark.parametrize(
    ("options", "outcome"),
    [
        ({}, "scheduled"),
        ({"first_weight": 0.2}, "to sign off"),
        ({"policies": "{ carry_up_to_percent = 0 }"}, "to sign off"),
        ({"exchange": "XPAR"}, "held"),
    ],
)
def test_at_the_cut_off_the_policy_decides_what_may_be_carried(desk, now, options, outcome):
    twelve_stocks(**options)
    now("2024-01-03 17:30")
    beat()
    assert (len(published()), close_of().status) == (1, "waiting")
    for clock in ("18:00", "19:30"):
        now(f"2024-01-03 {clock}")
        beat()
    assert close_of().status == outcome
    assert published()[1:] == [("105.50", 1)] * (outcome == "scheduled")  # 11 stocks at 5% gain a tenth


def test_no_close_waits_for_a_stock_whose_gap_was_accepted(desk, now):
    twelve_stocks("XPAR")
    intake.decide(Finding.objects.get(check_name="missing_close").id, "accepted", OPERATOR)
    approve_choices()
    load(prices=closes(4, **{name: [12] for name in TWELVE[1:]}))
    for day in (3, 4):
        now(f"2024-01-0{day} 17:30")
        beat()
    assert [level for level, _ in published()] == ["100.00", "105.50", "111.00"]


def test_a_held_index_holds_back_only_its_dependants(desk, now, mailoutbox):
    launch()
    launch("above", decrement('index = "test"'))
    launch("apart", decrement('series = "B"'))
    load(prices=closes(2, A=[100], B=[22]))
    now("2024-01-02 17:30")
    beat()
    beat()
    assert [close_of(name).status for name in ("test", "above")] == ["held", "waiting"]
    assert (published("above"), published("apart")) == ([FIRST], [FIRST, SECOND])
    assert "Decide the finding" in desk.get("/admin/today/").text

    intake.decide(Finding.objects.get().id, "replaced", OPERATOR, 11)
    approve_choices()
    beat()
    assert published() == published("above") == [FIRST, SECOND]
    assert subjects(mailoutbox) == ["Held by a finding: test"]


def test_a_crash_stays_with_its_index_and_can_be_tried_again(desk, now, monkeypatch, mailoutbox):
    launch()
    launch("apart", decrement('series = "B"'))
    load(prices=closes(2, A=[11], B=[22]))
    now("2024-01-02 17:30")
    with monkeypatch.context() as patch:
        patch.setattr(
            closing_jobs, "attempt", lambda close, known: 1 / (close.pk != "apart") and attempts.attempt(close, known)
        )
        beat()
    assert (published(), published("apart")) == ([FIRST, SECOND], [FIRST])
    assert "ZeroDivisionError" in desk.get("/admin/indices/apart/close/").text
    desk.post("/admin/indices/apart/close/retry/")
    work_off()
    assert (published("apart"), subjects(mailoutbox)) == ([FIRST, SECOND], ["Failed: apart"])


def test_a_batch_that_kills_its_worker_is_split(desk, now):
    launch()
    launch("apart", decrement('series = "B"'))
    load(prices=closes(2, A=[11], B=[22]))
    now("2024-01-02 17:30")
    (batch,) = start_due_closes()
    assert start_due_closes() == []  # A second scheduler finds nothing to start.
    Job.objects.filter(pk=batch.pk).update(status="running", attempts=queue.MAX_ATTEMPTS)
    queue.run(batch.pk)
    beat()
    assert [job.subject for job in Job.objects.filter(kind="close", status="done").order_by("subject")] == [
        "apart",
        "test",
    ]
    assert published() == published("apart") == [FIRST, SECOND]


def test_a_batch_plans_its_own_next_closes_and_leaves_the_rest_of_the_book_to_the_scheduler(desk, now):
    launch()
    launch("later", decrement('series = "B"'), hours='{ close = 22:00:00, zone = "UTC" }')
    load(prices=closes(2, A=[11], B=[22]))
    now("2024-01-02 17:30")
    (batch,) = start_due_closes()
    planned_at = close_of("later").planned_at
    append(StandingApprovalSet(index="later", stands=False), OPERATOR, "later")
    queue.run(batch.pk)
    assert (close_of().day, close_of().job, close_of("later").planned_at) == (jan(3), None, planned_at)
    assert start_due_closes() == []
    assert close_of("later").planned_at > planned_at


def test_a_closure_at_short_notice_moves_the_close(desk, now):
    load(prices=closes(2, A=[10]))
    launch(calendar='"XPAR"', start_date="2024-01-02")
    beat()
    assert str(close_of().day) == "2024-01-03"
    load(closures="date,exchange\n2024-01-03,XPAR")
    beat()
    assert str(close_of().day) == "2024-01-04"


def test_a_standing_approval_needs_a_second_person_and_ends_at_once(now, people):
    load(prices=closes(A=[10]))
    launch(standing=False)
    take("standing-approval", "test")
    assert not StandingApproval.objects.exists()
    approve()
    assert StandingApproval.objects.exists()
    take("end-standing-approval", "test")
    assert not StandingApproval.objects.exists()


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        (date(2024, 3, 30), "01:30"),
        (date(2024, 3, 31), "01:30"),
        (date(2024, 4, 1), "00:30"),
        (date(2024, 10, 27), "00:30"),
    ],
)
def test_a_time_that_a_change_of_clocks_skips_or_repeats_comes_once(day, expected):
    assert f"{moment_of(day, time(2, 30), 'Europe/Berlin'):%H:%M}" == expected


def test_downtime_during_the_wait_does_not_use_it_up(desk, now):
    twelve_stocks()
    for moment in ("03 17:30", "04 08:00"):
        now(f"2024-01-{moment}")
        beat()
    assert (len(published()), close_of().status) == (1, "waiting")


def test_a_held_request_to_calculate_does_not_publish_later_days(desk, now):
    launch(standing=False)
    load(prices=closes(2, A=[100]))
    now("2024-01-03 17:30")
    assert attempt()[0].status == "held"
    load(prices=closes(2, A=[11, 12]))
    assert published() == [FIRST, SECOND]


def test_a_dependant_that_waits_past_its_cut_off_is_emailed(desk, now, mailoutbox):
    launch(hours=None)
    launch("above", decrement('index = "test"'))
    for clock in ("17:30", "19:30"):
        now(f"2024-01-02 {clock}")
        beat()
    assert subjects(mailoutbox) == ["Inputs are late: above"]


def test_a_withheld_level_reaches_no_dependant_unseen(desk, now):
    launch()
    launch("above", decrement('index = "test"'))
    append(LevelWithheld(index="test"), OPERATOR, "test", jan(2))
    load(prices=closes(2, A=[11]))
    beat()
    assert CycleRunner().run_cycle(now("2024-01-02 12:00")) == 0
    now("2024-01-02 17:30")
    beat()
    assert (published("above"), close_of("above").status) == ([FIRST], "to sign off")


def test_a_selection_waits_for_a_new_universe(desk, now):
    rules = 'selection = { candidates = "universe" }\nschedule = { day = "first tuesday" }'
    define("test", blocks := equity(weighting='method = "equal"', more=rules))
    load(instruments=INSTRUMENTS, universe="date,instrument\n2024-01-01,A", prices=closes(2, A=[11], B=[20]))
    define("test", blocks, hours=HOURS)
    calculate(through=jan(1))
    go_live("test")
    set_standing_approval("test", True, OPERATOR)
    now("2024-01-02 17:30")
    beat()
    assert close_of().detail == "There is only the universe of 2024-01-01."
    load(universe="date,instrument\n2024-01-02,B")
    assert published() == [FIRST, SECOND]


def test_an_alert_outlasts_a_mail_server_that_is_down(desk, now, mailoutbox, monkeypatch):
    launch(standing=False)
    load(prices=closes(2, A=[11]))
    now("2024-01-02 17:30")
    with monkeypatch.context() as patch:
        patch.setattr(
            "django.core.mail.backends.locmem.EmailBackend.send_messages", Mock(side_effect=ConnectionRefusedError)
        )
        beat()
    assert Job.objects.get(kind="email").status == "waiting"
    beat()
    assert subjects(mailoutbox) == []
    now("2024-01-02 17:31")
    beat()
    assert subjects(mailoutbox) == ["To sign off: test"]


def test_old_states_and_jobs_are_dropped_and_the_levels_are_still_explained(desk, now):
    launch()
    load(prices=closes(2, A=[11, 12, 13, 14, 15, 16]))
    now("2024-01-09 18:00")
    beat(files=True)
    now("2024-01-25 12:00")
    discard_old_states()
    assert sorted(State.decode(bytes(each.encoded)).day.day for each in CachedState.objects.all()) == [1, 2, 3, 4, 9]
    assert explain(LevelVersion.objects.get(date=jan(9))).terms["less"]["level"] == pytest.approx(160)
    Job.objects.filter(pk=Job.objects.filter(kind="issue").earliest("pk").pk).update(status="failed")
    Job.objects.update(touched_at=now("2024-01-25 12:00"))
    now("2024-02-25 12:00")
    queue.discard_old_jobs()
    assert list(Job.objects.order_by("pk").values_list("kind", "status")) == [("issue", "failed"), ("issue", "done")]


def test_a_partys_rebalance_that_was_not_announced_needs_a_person(desk, now):
    define("test", blocks := equity(more='schedule = { day = "first tuesday" }'))
    load(instruments=INSTRUMENTS, weights=weights(d1="A 1", d2="B 1"))
    launch("test", blocks)
    load(prices=closes(2, A=[11], B=[20]))
    now("2024-01-02 17:30")
    beat()
    assert (close_of().status, close_of().detail) == ("to sign off", "Its rebalance was not announced.")


@pytest.mark.parametrize(
    "blocks",
    [
        equity(),
        decrement('series = "B", currency = "USD"'),
        '[blocks.one]\ntype = "total_return"\ninstrument = "B"\nreinvest = "close"',
        '[blocks.cash]\ntype = "cash"\nrate = "R"\nday_count = "act/360"',
    ],
)
def test_every_kind_of_block_waits_for_its_fixing(desk, now, blocks):
    define("test", equity())
    fixings = {"fx": "date,base,quote,rate\n2024-01-01,USD,EUR,0.9", "rates": "date,instrument,percent\n2023-12-29,R,4"}
    load(instruments="instrument,currency\nB,USD", weights=weights(d1="B 1"), **fixings)
    define("test", blocks, hours=HOURS)
    calculate(through=jan(1))
    go_live("test")
    load(prices=closes(2, B=[21]))
    now("2024-01-02 17:30")
    beat()
    assert (close_of().status, "fixing" in close_of().detail) == ("waiting", True)
