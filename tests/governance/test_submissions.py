from datetime import UTC, date, datetime, timedelta
from hashlib import sha256

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from administration.indices.models import Index
from administration.indices.queries.compositions import composition_of
from administration.indices.queries.levels import levels_of
from administration.ingestion import intake
from administration.ledger.errors import ConflictError
from administration.ledger.log import Act, head_position
from administration.ledger.models import Event
from administration.ledger.rebuilding import rebuild
from administration.marketdata.models import Load
from administration.web.access import ForbiddenError
from calculation.errors import IndexLedgerError
from governance.selection import deadlines, submitting
from governance.selection.checking import BreachError
from governance.selection.family import Family
from governance.selection.models import Miss, Submission
from tests.support.books import OPERATOR, define, load, projections, work_off
from tests.support.equities import INSTRUMENTS, equity
from tests.support.markets import actions, closes
from tests.support.people import account, client_of
from tests.support.selections import MARCH, MARCH_REBALANCE, accepted, checked, decide, selection, submit, trade

APRIL = date(2024, 3, 29)
DEADLINE = datetime(2024, 3, 1, 21, 50, tzinfo=UTC)


def status(submission):
    submission.refresh_from_db()
    return submission.status


def weights_on(day):
    holdings = composition_of(Index.named("lloyd-tr"), day, "close", head_position())
    return {each.instrument: each.weight for each in holdings}


def last_level():
    return levels_of("lloyd-tr").last().level


def discretion():
    return [(each.actor, each.reason) for each in Event.objects.filter(type="discretion.used").order_by("position")]


def test_from_submitted_to_effective(lloyd, mailoutbox):
    submission = submit(content := selection())
    assert (submission.status, submission.late) == ("submitted", False)
    with pytest.raises(ForbiddenError):
        decide(submission, "operations")
    assert [decide(submission, "approver"), decide(submission, "operations")] == ["approved", "accepted"]
    with pytest.raises(ConflictError, match="Only a fixed submission"):
        submitting.announce(submission.position, OPERATOR)
    trade(MARCH, MARCH)
    assert status(submission) == "fixed"
    submitting.announce(submission.position, OPERATOR)
    with pytest.raises(ConflictError, match="announced"):
        submit()
    trade("2024-03-04", MARCH_REBALANCE)
    assert (status(submission), "S01" in weights_on(MARCH_REBALANCE)) == ("effective", True)

    trade("2024-03-07", "2024-03-07", NEWCOMER=108, S01=90)
    assert last_level() == "1002.50"  # 8% on 3.125%
    assert weights_on(date(2024, 3, 7))["CASH"] == pytest.approx(48.75 / 1002.5)
    receipt = next(mail for mail in mailoutbox if "Receipt" in mail.subject)
    assert (receipt.to, sha256(content).hexdigest() in receipt.body) == (["submitter@example.invalid"], True)
    assert not any("NEWCOMER" in mail.body for mail in mailoutbox)
    before = projections()
    rebuild()
    assert projections() == before


def test_a_breach_is_refused_and_records_nothing(lloyd):
    before = head_position()
    with pytest.raises(BreachError) as refusal:
        submit(selection(NEWCOMER={"weight": 0.045}, UNHEARD={"weight": 0.01}, S02={"weight": 0.03}))
    assert {each.instrument for each in refusal.value.breaches} == {"NEWCOMER", "UNHEARD", "S02"}
    assert head_position() == before


def test_a_resubmission_supersedes_and_both_are_kept(lloyd):
    first = submit()
    decide(first, "approver")
    second = accepted(submit(selection(NEWCOMER={"weight": 0.02})))
    with pytest.raises(ConflictError, match="withdrawn"):
        decide(first, "operations")
    third = submit(selection(NEWCOMER={"weight": 0.01}))
    assert [status(first), status(second)] == ["superseded", "accepted"]
    accepted(third)
    trade(MARCH, "2024-03-07")
    assert [status(second), status(third)] == ["superseded", "effective"]
    assert weights_on(date(2024, 3, 7))["NEWCOMER"] == pytest.approx(0.01)


def test_a_returned_submission_means_no_rebalance(lloyd):
    submission = submit()
    decide(submission, "approver")
    assert decide(submission, "operations", approves=False) == "returned"
    undecided = submit()
    trade(MARCH, "2024-03-07")
    assert (status(undecided), "NEWCOMER" in weights_on(date(2024, 3, 7))) == ("lapsed", False)


@pytest.mark.parametrize(("seconds", "late"), [(0, False), (1, True)])
def test_the_deadline_is_the_close_in_berlin(lloyd, clock, seconds, late):
    clock.time = DEADLINE + timedelta(seconds=seconds)
    assert accepted(submit()).late is late
    assert discretion() == [("operations", "Reviewed")] * late


@pytest.mark.parametrize("accepted_after", [0, 1, 2, 3])
def test_weights_accepted_after_their_selection_day_give_the_same_levels(lloyd, accepted_after):
    """0.3125 shares are fixed at 100, and doubled by a split. At 54 they are worth 33.75 of 1002.5."""
    load(actions=actions("2024-03-04,NEWCOMER,split,,,2,1"))
    submission = submit()
    for number, (day, close) in enumerate([(1, 100), (4, 52), (5, 53), (6, 54)]):
        if number == accepted_after:
            accepted(submission)
        trade(date(2024, 3, day), date(2024, 3, day), NEWCOMER=close)
    trade("2024-03-07", "2024-03-07", NEWCOMER=59.4)
    assert (status(submission), last_level()) == ("effective", "1003.37")  # 1000 x (1 + 3.375 / 1002.5)
    assert {level.version for level in levels_of("lloyd-tr")} == {1}


def test_an_exception_enters_the_register_and_the_pool_carries_to_the_next_month(lloyd):
    excused = {"roi": 5, "exception_ground": "growth investment", "exception_reason": "A new plant"}
    accepted(submit(selection(NEWCOMER=excused, OTHER={"market_cap": 10})))
    assert discretion() == [("approver", "A new plant")]
    trade(MARCH, "2024-03-07")
    april = selection(S01={"group": None}, NEWCOMER={"group": "low"}, OTHER={"weight": 0.01})
    assert [(each.instrument, each.rule) for each in checked(april, APRIL).breaches] == [
        ("OTHER", "Newcomers come from the pool")
    ]


def test_the_template_of_the_next_month_passes_as_it_is(lloyd):
    accepted(submit())
    trade(MARCH, "2024-03-07")
    for form in ("csv", "xlsx"):
        template = client_of("submitter").get(f"/admin/selections/lloyd/template/?format={form}").getvalue()
        result = checked(template, APRIL)
        assert (result.breaches, len(result.verdicts)) == ([], 24)


def test_an_extraordinary_rebalance_goes_through_the_same_checks(lloyd, clock):
    trade(MARCH, "2024-03-07")
    days = date(2024, 3, 8), date(2024, 3, 11)
    with pytest.raises(BreachError):
        submit(selection(NEWCOMER={"weight": 0.2}), *days, reason="A fraud")
    with pytest.raises(IndexLedgerError, match="reason"):
        submit(None, *days)
    with pytest.raises(IndexLedgerError, match="overlap"):
        submit(None, date(2024, 3, 28), APRIL, reason="A fraud")
    submission = accepted(submit(None, *days, reason="A fraud"))
    trade("2024-03-08", "2024-03-12")
    assert (status(submission), discretion()) == ("effective", [("submitter", "A fraud")])
    assert ["NEWCOMER" in weights_on(date(2024, 3, day)) for day in (11, 12)] == [False, True]


def test_a_live_index_takes_weights_in_no_other_way(lloyd):
    with pytest.raises(ConflictError, match="live"):
        load(weights="date,instrument,weight\n2024-03-01,S01,0.5")
    accepted(submit())
    with pytest.raises(ConflictError):
        intake.withdraw(Load.objects.latest("position").position, OPERATOR)


def test_reminders_misses_and_eligibility_for_termination(lloyd, mailoutbox, clock):
    family, today = Family.named("lloyd"), date.today()
    coming = [
        each
        for each in family.selections(today - timedelta(days=1), today + timedelta(days=300))
        if family.close_of(each.selection_day) > datetime.now(UTC)
    ]

    def mail_at(moment):
        mailoutbox.clear()
        deadlines.watch(moment)
        deadlines.watch(moment)
        work_off()
        return sorted((mail.to[0].partition("@")[0], mail.subject) for mail in mailoutbox)

    due = family.close_of(coming[0].selection_day)
    assert mail_at(due - timedelta(days=20)) == []
    assert [name for name, _ in mail_at(due - timedelta(hours=1))] == ["approver", "submitter"]
    assert "compliance" not in dict(mail_at(family.close_of(coming[4].rebalance_day)))
    assert family.misses_in_a_row() == 5
    assert "eligible for termination" in dict(mail_at(family.close_of(coming[5].rebalance_day)))["compliance"]
    assert Miss.objects.count() == 6
    assert "eligible for termination" in client_of("compliance").get("/admin/selections/lloyd/").text

    submission = accepted(submit())
    Submission.objects.filter(pk=submission.pk).update(selection_day=coming[6].selection_day)
    assert family.misses_in_a_row() == 0
    Submission.objects.filter(pk=submission.pk).update(selection_day=MARCH)


def test_the_api_checks_submits_and_keeps_messages(lloyd):
    party, staff = client_of("submitter"), client_of("operations")

    def send(route, **changes):
        file = SimpleUploadedFile("march.xlsx", selection(**changes))
        return party.post(f"/api/v1/selections/lloyd/{route}/", {"file": file})

    offered = party.get("/api/v1/selections/lloyd/").json()
    assert offered["open_selections"][0]["deadline"] == "2024-03-01T22:50:00+01:00"
    assert offered["drifted_weights"]["S01"] == pytest.approx(0.04)
    heavy = {"NEWCOMER": {"weight": 0.045}}
    assert send("check", **heavy).json()["breaches"][0]["value"] == "4.5%"
    assert send("submit", **heavy).json()["problems"][0]["limit"] == "1% to 4%"
    assert not Submission.objects.exists()
    address = f"/api/v1/submissions/{send('submit').json()['position']}/messages/"
    staff.post(address, {"text": "Is S01 meant to leave?"})
    assert [each["actor"] for each in party.post(address, {"text": "Yes"}).json()] == ["operations", "submitter"]


def test_a_simpler_mandate_is_typed_into_the_form(ledger):
    schedule = 'schedule = { day = "second tuesday", calendar = "XPAR" }'
    define(
        blocks=equity(more=schedule) + '\n[mandate]\nparty = "A fund"\nmax_weight = 0.6\n',
        hours='{ open = 09:00:00, close = 18:00:00, zone = "UTC" }',
    )
    load(instruments=INSTRUMENTS, prices=closes(A=[10], B=[20]))
    account("submitter", family="test")

    def typed(*weights):
        cells = {"cell-instrument": ["A", "B", ""], "cell-weight": [*weights, ""], "submit": ""}
        return client_of("submitter").post("/admin/selections/test/submit/?typed=yes", cells)

    assert "at most 60%" in typed("61%", "39%").text
    assert typed("60%", "40%").status_code == 302
    assert [each["weight"] for each in Submission.objects.get().held] == ["0.6", "0.4"]
    for role in ("operations", "approver"):
        account(role, family="test")
    first = accepted(Submission.objects.get())
    work_off()
    client_of("submitter").post(
        "/admin/selections/test/submit/?typed=yes&day=2024-01-01",
        {"cell-instrument": "A", "cell-weight": "0.5", "submit": ""},
    )
    accepted(Submission.objects.latest("position"))
    assert status(first) == "superseded"  # A draft's first composition can be replaced.


def test_a_review_of_the_list_falls_due_each_year(lloyd):
    family = Family.named("lloyd")
    assert deadlines.list_reviews_due(family)["emerging_markets"] == date(2025, 2, 5)
    deadlines.record_list_review(family, "emerging_markets", Act("operations", "It stands"))
    assert deadlines.list_reviews_due(family)["emerging_markets"] > date.today() + timedelta(days=363)


def test_one_weight_may_be_typed_in_per_cent(lloyd):
    result = checked(selection(NEWCOMER={"weight": "3.125%"}))
    assert (result.breaches, float(result.review.cash)) == ([], 0.04875)


def test_extraordinary_rebalances_cannot_overlap(lloyd):
    trade(MARCH, "2024-03-07")
    first, second = (submit(None, date(2024, 3, a), date(2024, 3, b), "A fraud") for a, b in ((11, 15), (12, 13)))
    accepted(first)
    with pytest.raises(IndexLedgerError, match="overlap"):
        accepted(second)


def test_an_emergency_returns_a_selection_that_was_accepted_early(lloyd):
    trade(MARCH, "2024-03-07")
    april = accepted(submit(None, APRIL))
    accepted(submit(selection(NEWCOMER={"weight": 0.02}), date(2024, 3, 13), date(2024, 3, 14), "A fraud"))
    trade("2024-03-08", "2024-04-04")
    assert (status(april), weights_on(date(2024, 4, 4))["NEWCOMER"]) == ("returned", pytest.approx(0.02))


def test_a_stock_that_cannot_become_shares_does_not_stop_the_index(lloyd):
    load(
        instruments="instrument,currency\nIPO,USD\nYEN,JPY",
        prices="date,instrument,close\n2024-03-04,IPO,5\n2024-02-29,YEN,5",
    )
    breaches = checked(selection(IPO={"weight": 0.01}, YEN={"weight": 0.01})).breaches
    assert [each.rule for each in breaches] == ["The instrument has a close", "Its currency has a rate"]
    in_force, waiting = accepted(submit()), submit()
    load(actions=actions("2024-03-01,S04,delisting"))
    with pytest.raises(BreachError, match="S04"):
        accepted(waiting)
    client_of("operations").post(f"/admin/submissions/{in_force.position}/return/", {"reason": "S04 has left"})
    trade(MARCH, "2024-03-07")
    assert (status(in_force), last_level()) == ("returned", "1000.00")


def test_an_upgrade_cannot_be_undone_by_the_drift_of_the_old_basket(lloyd):
    strong = {"margin_of_safety": 31, "macro": 5, "market": 5, "moat": 5}
    accepted(submit(selection(S02=strong | {"weight": 0.07})))
    trade(MARCH, MARCH_REBALANCE)
    april = selection(NEWCOMER={"group": "low"}, S02=strong | {"group": "high"})
    assert [each.instrument for each in checked(april, APRIL).breaches] == ["S02"]


def test_a_client_sees_an_extraordinary_rebalance_only_once_it_is_announced(lloyd):
    def seen_by(role):
        schedule = client_of(role).get(f"/api/v1/indices/{Index.objects.first().id}/schedule/").json()["results"]
        return [each["rebalance_day"] for each in schedule if each["extraordinary"]]

    trade(MARCH, "2024-03-07")
    submission = accepted(submit(None, date(2024, 3, 8), date(2024, 3, 12), "A fraud"))
    trade("2024-03-08", "2024-03-08")
    account("data-client")
    assert (seen_by("operations"), seen_by("data-client")) == (["2024-03-12"], [])
    submitting.announce(submission.position, OPERATOR)
    assert seen_by("data-client") == ["2024-03-12"]
