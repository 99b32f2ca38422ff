import pytest
from django.urls import reverse

from administration.indices.events import LevelWithheld
from administration.ledger.log import append
from administration.publication.models import FileIssue
from tests.support.books import OPERATOR, calculate, define, load, work_off
from tests.support.closing import issued
from tests.support.equities import INSTRUMENTS, WITHHOLDING, equity, weights
from tests.support.governing import go_live
from tests.support.markets import closes, decrement, jan
from tests.support.people import client_of


@pytest.fixture
def withheld(people):
    define(blocks=equity() + decrement('block = "stocks"', amount=360), start_level="300")
    load(instruments=INSTRUMENTS, withholding=WITHHOLDING, prices=closes(A=[10]), weights=weights(d1="A 1"))
    calculate()
    go_live("test")
    append(LevelWithheld(index="test"), OPERATOR, "test", jan(2))
    for day, close in ((2, 10.1), (3, 10.2), (4, 10.3)):
        load(prices=closes(day, A=[close]))
        calculate()
        work_off(files=True)


def test_the_files_after_a_withheld_level_have_no_term_that_gives_it_away(withheld):
    terms = [(row["block"], row["term"], round(float(row["value"]), 2)) for row in issued("test", jan(3), "terms.csv")]
    assert terms == [("stocks", "level", 102), ("less", "level", 303.99)]  # 302 × 10.2 / 10.1, less 1
    assert [row["date"] for row in issued("test", jan(3), "levels.csv")] == ["2024-01-03", "2024-01-01"]
    assert "was withheld" in FileIssue.objects.get(day=jan(3)).remark
    assert not FileIssue.objects.filter(day=jan(2)).exists()
    assert {"previous_level", "multiplier"} <= {row["term"] for row in issued("test", jan(4), "terms.csv")}


@pytest.mark.parametrize(("role", "is_shown"), [("data-client", False), ("operations", True)])
def test_nor_do_the_pages_and_the_api_unless_to_staff(withheld, role, is_shown):
    client = client_of(role)
    (version,) = client.get("/api/v1/indices/test/levels/2024-01-03/").json()["versions"]
    assert bool(version["contributions"]) == (set(version["terms"]["less"]) != {"level"}) == is_shown
    assert ("The day's return" in client.get(reverse("level", args=["test", jan(3)])).text) == is_shown
    opens = [client.get(f"/api/v1/indices/test/composition/?at=open&date=2024-01-0{day}") for day in (3, 4)]
    assert [each.status_code for each in opens] == [200 if is_shown else 404, 200]
