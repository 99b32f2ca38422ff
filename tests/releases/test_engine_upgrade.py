"""Upgrading a ledger in which engine version 1 published wrong levels.

Release 0.1.0 wrote `engine-faults.zip`. Every stock starts at 10 on 1 January 2024; A is at 12 on the 2nd alone, and on
the 8th B rises to 11 and C to 12. Each index is equally weighted, selects on the 2nd and rebalances on the 5th.

- `candidates` changed from A and B to A and C on the 3rd, and `above` follows it.
- `fixing` holds A and D, and changed its fixing day from the selection to the rebalance on the 3rd.
- `oil` and `draft` choose from B and C, and should have excluded B. `oil` changed its formula on the 3rd.
- `sound` holds A and B.
"""

from pathlib import Path

import pytest

from administration.indices.models import CachedState, Index
from administration.indices.runs.verifying import verify
from administration.site.backups import restore_backup
from governance.cases.models import Case
from tests.support.books import calculate, load, work_off
from tests.support.governing import approve, levels, take
from tests.support.markets import closes, jan

PUBLISHED = {
    "candidates": [1000, 1100, 1000, 1000, 1000, 1050, 1050],
    "above": [1000, 1100, 1000, 1000, 1000, 1050, 1050],
    "fixing": [1000, 1100, 1000, 1000, 1000, 1008.33, 1008.33],
    "oil": [1000, 1000, 1000, 1000, 1000, 1150, 1150],
    "sound": [1000, 1100, 1000, 1000, 1000, 1050, 1050],
}
RIGHT = {"candidates": 1100, "above": 1100, "fixing": 1000, "oil": 1200, "sound": 1050}


@pytest.fixture
def upgraded(transactional_db, home, flat_prices):
    restore_backup(Path(__file__).parent / "0.1.0/engine-faults.zip")
    CachedState.objects.all().delete()
    yield
    verify()


def open_cases():
    return {tuple(case.indices): case for case in Case.objects.filter(kind="correction", status="open")}


def test_init_opens_a_case_for_each_index_that_differs_and_only_its_decision_changes_a_level(upgraded, installation):
    installation.run("init")
    cases = open_cases()
    assert cases.keys() == {("candidates", "above"), ("fixing",), ("oil",)}
    assert "Version 2 of the engine differs" in cases["oil",].reason
    assert installation.run("compare-engines").splitlines() == [
        "index,differs_from,case,outcome",
        f"above,,{cases['candidates', 'above'].position},open",
        f"candidates,2024-01-03,{cases['candidates', 'above'].position},open",
        f"fixing,2024-01-03,{cases['fixing',].position},open",
        f"oil,2024-01-01,{cases['oil',].position},open",
        "sound,,,",
    ]
    assert {name: levels(name) for name in PUBLISHED} == PUBLISHED
    for case in cases.values():
        take("decide", case, decision="restate")
        approve()
    assert {name: levels(name)[-1] for name in RIGHT} == RIGHT
    assert (open_cases(), Index.objects.exclude(unapplied_from=None).count()) == ({}, 0)


def test_without_init_the_next_load_opens_the_cases_and_a_rejected_one_stays_closed(upgraded):
    load(prices=closes(10, A=[10], B=[11], C=[12], D=[10]))
    take("decide", open_cases()["fixing",], decision="reject")
    approve()
    calculate("fixing", "sound")
    work_off()
    assert levels("fixing") == [*PUBLISHED["fixing"], 1008.33]
    assert open_cases().keys() == {("candidates", "above"), ("oil",)}


def test_a_draft_is_calculated_again(upgraded):
    calculate("draft")
    assert levels("draft")[-1] == 1200
    assert Index.named("draft").levels.filter(version=2, date__gte=jan(8)).count() == 2
