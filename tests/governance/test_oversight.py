from datetime import date

import pytest

from administration.ledger.models import Job
from administration.web.access import ForbiddenError
from calculation.errors import IndexLedgerError
from governance.cases.models import Case
from tests.support.books import calculate, define, load, work_off
from tests.support.crawling import crawl
from tests.support.governing import decide, go_live, last_case, take
from tests.support.markets import closes
from tests.support.people import client_of


@pytest.fixture
def live(people):
    define()
    load(prices=closes(A=[10, 11]))
    calculate()
    go_live("test")


def test_a_complaint_is_investigated_by_somebody_who_was_not_involved(live, mailoutbox):
    take("complain", by="data-client", about="A level looks wrong", index="test")
    case = last_case()
    with pytest.raises(IndexLedgerError, match="operations is not one of"):
        take("assign", case, "compliance", investigator="operations")
    take("assign", case, "compliance", investigator="second")
    with pytest.raises(ForbiddenError):
        take("conclude", case, outcome="Not upheld")
    take("conclude", case, "second", outcome="Upheld", reason="The close was stale")
    work_off()
    assert (mailoutbox[-1].to, "Upheld" in mailoutbox[-1].body) == (["data-client@example.invalid"], True)
    assert "The close was stale" in client_of("data-client").get(f"/admin/cases/{case.position}/").text


def test_only_compliance_reads_a_report_or_learns_who_sent_it(live):
    jobs = Job.objects.count()
    take("report", by="second", about="Marking the close", index="test", reason="Marking the close, daily")
    position = last_case().position
    routes = [
        "cases/",
        f"cases/{position}/",
        "events/",
        f"events/{position}/",
        *(f"registers/{letter}/" for letter in "abcdefgh"),
    ]
    for who in ("operations", "committee-member", "compliance"):
        client = client_of(who)
        seen = (
            [*crawl(client, "/admin/cases/").values(), *(client.get(f"/api/v1/{route}") for route in routes)]
            if who != "compliance"
            else [client.get("/admin/cases/")]
        )
        assert any(b"Marking the close" in each.getvalue() for each in seen) is (who == "compliance")
    assert Job.objects.count() == jobs


def test_an_agents_levels_are_reconciled_and_a_break_is_raised_once(live):
    take(
        "mandate",
        "test",
        "compliance",
        function="calculation",
        party="An agent",
        series="THEIRS",
        tolerance=1,
        review_by=date(2099, 1, 1),
    )
    load(prices=closes(THEIRS=[100, 110.01, 120.02]) + "\n2024-01-03,A,12")
    assert not Case.objects.exists()
    calculate()
    assert last_case().content["breaks"] == [["2024-01-03", "120.00", "120.02"]]
    take("explain", last_case())
    load(prices=closes(4, A=[12.5]))
    assert Case.objects.count() == 1


@pytest.mark.parametrize(
    ("theirs", "expected"),
    [
        ({"01": 100, "03": 120}, [["2024-01-02", "110.00", "none"]]),
        ({"05": 120, "06": 120, "08": 120}, [["2024-01-06", "none", "120.0"]]),
        ({"08": 120, "09": 120}, None),
    ],
)
def test_a_day_that_only_one_side_skipped_is_a_break(live, theirs, expected):
    terms = {"function": "calculation", "party": "An agent", "series": "THEIRS", "review_by": date(2099, 1, 1)}
    take("mandate", "test", "compliance", **terms)
    load(prices="date,instrument,close\n" + "\n".join(f"2024-01-{day},A,12" for day in ("03", "04", "05", "08")))
    calculate()
    load(prices="date,instrument,close\n" + "\n".join(f"2024-01-{day},THEIRS,{at}" for day, at in theirs.items()))
    assert [case.content["breaks"] for case in Case.objects.all()] == ([expected] if expected else [])


def test_minutes_and_registers(live):
    take(
        "minutes",
        by="committee-member",
        committee="Oversight",
        held_on=date(2024, 1, 2),
        present="All",
        reason="No change",
    )
    load(prices=closes(2, A=[12]))
    decide("reject")
    client = client_of("compliance")
    assert "No change" in client.get("/admin/compliance/records/?kind=minutes").text

    def types(letter, query=""):
        return {
            line.split(",")[3]
            for line in client.get(f"/admin/compliance/registers/{letter}/?format=csv{query}").text.splitlines()[1:]
        }

    assert types("a") == {"data.loaded", "calendar.recorded", "levels.published"}
    assert [types(letter) for letter in "bcde"] == [
        {"index.defined"},
        {"discretion.used"},
        set(),
        {"procedure.departed"},
    ]
    assert types("f", "&actor=committee-member") == {"vote.cast"}
