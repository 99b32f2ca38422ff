import io
from datetime import date, timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from administration.indices.models import CachedState, Index
from administration.indices.queries.explaining import explain
from administration.indices.queries.levels import levels_of
from administration.ledger.errors import ConflictError
from administration.publication.models import Notice
from calculation.errors import DefinitionError
from governance.approvals import voting
from governance.approvals.models import Proposal
from governance.cases.models import Case
from governance.evidence.packing import write_pack
from governance.evidence.verifying import verify_pack
from governance.lifecycle.going_live import propose_going_live
from governance.lifecycle.tasks import finish_terminations
from tests.support.books import (
    OPERATOR,
    attempt,
    calculate,
    calculate_and_sign,
    define,
    load,
    published,
)
from tests.support.equities import INSTRUMENTS, equity, weights
from tests.support.governing import NO_WAITING, STATEMENT, approve, decide, go_live, last_case, levels, take
from tests.support.markets import closes, decrement, jan, toml
from tests.support.people import client_of

FEE = decrement('block = "stocks"', amount=360)


@pytest.fixture(autouse=True)
def today(monkeypatch):
    """Governance sees the second of January 2024."""
    clock = {"day": jan(2)}
    monkeypatch.setattr("django.utils.timezone.localdate", lambda: clock["day"])
    return clock


@pytest.fixture
def live(people):
    define(policies=NO_WAITING)
    load(prices=closes(A=[10, 11], B=[20, 21]))
    calculate()
    go_live("test")


def change(blocks, effective, **top):
    take("change", "test", definition=toml(blocks, **{"policies": NO_WAITING} | top))
    take("put-change", last_case(), effective_date=effective)
    approve()


def test_a_change_takes_effect_on_its_day_and_the_level_is_continuous(live, today):
    change(decrement('series = "B"', amount=360), jan(4))
    today["day"] = jan(5)
    load(prices=closes(3, A=[12, 13, 14], B=[22, 24.2, 24.2]))
    calculate()
    assert levels() == [100, 110, 120, 131, 130]  # B gains a tenth, less a point a day.
    assert [level.run.definition_version.version for level in levels_of("test")] == [1, 1, 1, 2, 2]
    assert '+underlying = { series = "B" }' in Notice.objects.get().text

    CachedState.objects.all().delete()
    load(prices=closes(3, A=[13]))
    decide("restate")
    assert levels() == [100, 110, 130, 142, 141]
    assert all(explain(level).terms for level in levels_of("test"))


@pytest.mark.parametrize(
    ("blocks", "expected"),
    [(equity() + FEE, 1199), (equity("divisor"), 1200), (equity(return_type="price"), 1200)],
)
def test_holdings_go_on_under_new_rules(people, blocks, expected):
    define(blocks=equity(), start_level="1000", policies=NO_WAITING)
    load(instruments=INSTRUMENTS, prices=closes(A=[100, 120], B=[50, 50]), weights=weights(d1="A .5 B .5"))
    calculate()
    go_live("test")
    change(blocks, jan(3), start_level="1000")
    load(prices=closes(3, A=[120], B=[60]))
    calculate()
    assert levels() == [1000, 1100, expected]


def test_a_material_change_waits_for_its_consultation_its_answers_and_its_notice(people, today):
    define()
    load(prices=closes(A=[10, 11]))
    calculate()
    go_live("test")
    with pytest.raises(DefinitionError, match="currency"):
        take("change", "test", definition=toml(decrement(), currency='"USD"'))
    take("change", "test", definition=toml(decrement(amount=36)), is_material=True)
    case, client = last_case(), client_of("data-client")

    def refusal(day=date(2024, 2, 12)):
        with pytest.raises(ConflictError) as error:
            take("put-change", case, effective_date=day)
        return str(error.value)

    assert ("needs a consultation" in refusal(), client.get(f"/admin/cases/{case.position}/").status_code) == (
        True,
        404,
    )
    take("consult", case)
    take("comment", case, "compliance", reason="A secret", confidential=True)
    assert (
        client.post(
            f"/api/v1/cases/{case.position}/steps/comment/", {"reason": "Too dear"}, "application/json"
        ).status_code
        == 200
    )
    today["day"] = jan(29)
    assert "runs until 2024-01-30" in refusal()
    today["day"] = jan(30)
    assert "2 of the comments" in refusal()
    for comment in case.notes.all():
        take("answer", case, comment=comment.position, reason=f"On: {comment.text}")
    page = client.get(f"/admin/cases/{case.position}/").text
    assert ("On: Too dear" in page, "secret" in page, "109.90" in page) == (True, False, True)
    assert "2024-02-13 at the earliest" in refusal()
    take("put-change", case, effective_date=date(2024, 2, 13))
    assert approve().status == "approved"


def test_a_termination_deals_with_dependants_and_ends_on_its_final_level(live):
    define("less", decrement('index = "test"'), policies=NO_WAITING)
    calculate("less")
    go_live("less")
    take("terminate", "test")
    own, dependant = Case.objects.order_by("position")
    for case in (own, dependant):
        take("consult", case)
    with pytest.raises(ConflictError, match="less is live and stands on it"):
        take("put-termination", own, final_day=jan(4))
    for case in (dependant, own):
        take("put-termination", case, final_day=jan(4))
        approve()
    assert Index.named("test").stage == "live"
    load(prices=closes(3, A=[12, 13, 14]))
    calculate("test", "less")
    load(prices=closes(2, A=[11.5]))
    calculate("test", "less")
    assert levels() == levels("less") == [100, 110, 120, 130]
    assert set(Index.objects.values_list("stage", flat=True)) == {"terminated"}
    assert list(Case.objects.values_list("outcome", flat=True)) == ["Terminated"] * 2
    assert "130.00 on 2024-01-04" in Notice.objects.latest("position").text
    assert client_of("data-client").get("/admin/indices/test/levels/2024-01-04/").status_code == 200


def test_a_level_of_zero_needs_neither_consultation_nor_notice(people):
    define(blocks=decrement(amount=21600))
    load(prices=closes(A=[10, 10]))
    calculate_and_sign()
    go_live("test")
    load(prices=closes(3, A=[10, 10]))
    calculate_and_sign()
    take("put-termination", last_case(), final_day=jan(3))
    approve()
    assert (levels(), Index.named("test").stage) == ([100, 40, 0], "terminated")


def test_a_suspended_index_is_not_calculated_until_it_resumes(live):
    take("suspend", "test")
    approve()
    load(prices=closes(3, A=[12]))
    assert (attempt()[0].outcome, levels()) == ("test is suspended", [100, 110])
    take("resume", "test")
    approve()
    calculate()
    assert levels() == [100, 110, 120]


@pytest.mark.parametrize("blocks", [decrement(), equity(), equity("divisor")])
def test_a_takeover_goes_on_from_the_official_level(people, today, blocks):
    today["day"] = jan(3)
    define(blocks=blocks)
    load(instruments=INSTRUMENTS, prices=closes(A=[10, 11, 12]))
    if "stocks" in blocks:
        load(weights=weights(d1="A 1"))
    calculate()
    take(
        "import-history",
        "test",
        file=SimpleUploadedFile("official.csv", b"Date,Level\n2024-01-01,100\n2024-01-02,110.55\n"),
    )
    assert "-49.75" in client_of("compliance").get("/admin/indices/test/oversight/").text
    take("statement", "test", **STATEMENT)
    approve(propose_going_live("test", jan(3), OPERATOR))
    CachedState.objects.all().delete()
    calculate()
    assert [level for level, _ in published()] == ["100.00", "110.55", "120.60"]
    marks = client_of("data-client").get("/api/v1/indices/test/levels/").json()["results"]
    assert [each["imported"] for each in marks] == [True, True, False]
    load(prices=closes(3, A=[13.2]))
    decide("restate")
    assert levels() == [100, 110.55, 132.66]


def test_reviews_fall_due_and_show_as_overdue(live, today):
    def overdue():
        duties = client_of("compliance").get("/api/v1/duties/").json()["results"]
        return [each["what"] for each in duties if each["is_overdue"]]

    today["day"] = date.today()
    take("statement", "test", **STATEMENT)
    today["day"] += timedelta(days=364)
    assert overdue() == []
    today["day"] += timedelta(days=3)
    assert overdue() == ["Yearly review of test"]
    take("review", "test", "committee-member", reason="Nothing changes")
    assert (overdue(), "Nothing changes" in Notice.objects.get().text) == ([], True)
    assert client_of("data-client").get("/api/v1/indices/test/statement/").content.startswith(b"%PDF")


@pytest.fixture
def changed(people, today):
    """On Paris's calendar, with a point a day taken off from the fifth."""
    top = {"calendar": '"XPAR"', "start_date": "2024-01-02"}
    define(policies=NO_WAITING, **top)
    load(prices=closes(2, A=[10, 11]))
    calculate()
    go_live("test")
    change(decrement(amount=360), jan(5), **top)
    today["day"] = jan(8)
    load(prices=closes(4, A=[12, 13]))
    calculate()
    load(closures="date,exchange\n2024-01-05,XPAR", prices=closes(3, A=[11.1]))


def test_the_first_day_of_new_rules_can_be_withdrawn_and_earlier_days_keep_the_old(changed):
    with pytest.raises(ConflictError, match="restate it instead"):
        decide("forward")
    voting.withdraw(Proposal.objects.latest("position").position, OPERATOR)
    decide("restate")
    assert "by at most +90.91 basis points; it has no level on 2024-01-05" in Notice.objects.latest("position").text
    load(prices=closes(8, A=[13]))
    calculate_and_sign()
    assert levels() == [100, 111, 120, 126]


def test_a_correction_inside_an_imported_history_mends_what_follows(people, today):
    define()
    load(prices=closes(A=[10, 11.5]))
    calculate()
    take(
        "import-history",
        "test",
        file=SimpleUploadedFile("official.csv", b"Date,Level\n2024-01-01,100\n2024-01-02,110\n"),
    )
    take("statement", "test", **STATEMENT)
    approve(propose_going_live("test", jan(3), OPERATOR))
    today["day"] = jan(3)
    load(prices=closes(3, A=[12]))
    calculate()
    load(prices=closes(2, A=[11]))
    decide("restate")
    assert published() == [("100.00", 2), ("110.00", 2), ("120.00", 2)]
    write_pack("test", file := io.BytesIO())
    assert verify_pack(file).imported == 2


def test_a_false_zero_must_be_restated(people):
    define(blocks=decrement(amount=3600))
    define("less", decrement('index = "test"'))
    load(prices=closes(A=[10, 0.5]))
    calculate("test", "less")
    go_live("test", "less")
    load(prices=closes(2, A=[10]))
    with pytest.raises(ConflictError, match="zero"):
        decide("forward")
    voting.withdraw(Proposal.objects.latest("position").position, OPERATOR)
    decide("restate")
    assert levels() == levels("less") == [100, 90]


def test_a_suspended_index_ends_when_its_final_day_has_passed(live, today):
    take("suspend", "test")
    approve()
    take("terminate", "test")
    take("consult", last_case())
    take("put-termination", last_case(), final_day=jan(10))
    approve()
    stages = []
    for day in (10, 11):
        today["day"] = jan(day)
        finish_terminations()
        stages.append(Index.named("test").stage)
    assert stages == ["suspended", "terminated"]


def test_a_dependants_clients_hear_of_a_suspension_but_not_its_reason(live):
    define("less", decrement('index = "test"'))
    calculate("less")
    go_live("less")
    take("suspend", "test", reason="The vendor has failed")
    approve()
    own, above = Notice.objects.order_by("position")
    assert (above.indices, above.kind) == (["less"], "suspension of an underlying")
    assert [("is suspended" in each.text, "vendor" in each.text) for each in (own, above)] == [
        (True, True),
        (True, False),
    ]
