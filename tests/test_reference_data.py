"""Against levels that others calculated. These need INDEXLEDGER_REFERENCE_DATA."""

import csv
import os
import random
import re
import shutil
from datetime import date
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest

from administration.indices import jobs
from administration.indices.definitions import defining
from administration.indices.models import Index
from administration.indices.queries.levels import levels_of
from administration.indices.queries.records import records_of
from administration.indices.runs.verifying import verify
from administration.ingestion import intake
from administration.ledger.log import head_position
from administration.ledger.queue import wait_for
from administration.marketdata.readers.paths import read_path
from administration.publication.sheets import EndOfDayFiles
from administration.web.downloads import csv_of
from calculation.definition.built_in import built_in_text
from tests.support.books import OPERATOR
from tests.support.cases import CASES, assert_agrees, levels_in, start_of
from tests.support.closing import block_levels, recomputed, rows_in
from tests.support.commands import indexledger

FILE_DAYS = int(os.environ.get("INDEXLEDGER_FILE_DAYS", "1"))
DEFINITIONS = Path(__file__).parent / "definitions"


@pytest.mark.parametrize("name", CASES)
def test_backtest_agrees_with_the_reference_case(reference, name):
    case = reference / "cases" / name
    options = ["--start", start] if (start := start_of(case)) else []
    series = list(case.glob("expected/*.csv"))
    assert series
    for expected in series:
        assert_agrees(levels_in(indexledger("backtest", expected.stem, case, *options)), expected)


@pytest.mark.parametrize("name", CASES)
def test_a_real_worker_gives_the_same_levels_from_a_history_cut_at_random(reference, installation, name):
    case = reference / "cases" / name
    start = start_of(case)
    series = {expected.stem: expected for expected in sorted(case.glob("expected/*.csv"))}
    for index_id in series:
        source = built_in_text(index_id)
        defining.define(re.sub("start_date = .*", f"start_date = {start}", source) if start else source, OPERATOR)
    intake.load(intake.delivery_of(read_path(case)), OPERATOR)
    installation.start_worker()

    for index_id, expected in series.items():
        days = list(levels_in(expected.read_text()))
        for cut in [*sorted(map(date.fromisoformat, random.Random(name + index_id).sample(days, 4))), None]:
            (job,) = wait_for(jobs.queue_calculations([index_id], OPERATOR.actor, cut))
            assert job.status == "done", job.outcome
            assert not job.worker.endswith(f":{os.getpid()}")
        levels = list(levels_of(index_id))
        assert_agrees({str(level.date): level.level for level in levels}, expected)
        assert {level.version for level in levels} == {1}
        for day in days_to_issue(index_id, [level.date for level in levels]):
            assert_files_recompute(Index.named(index_id), day)
    verify()


def days_to_issue(index_id, days):
    """The first, the last, some at random, and the eve of one adjustment of each type."""
    adjusted = records_of(index_id, "adjustments", head_position()).to_pylist()
    eves = {row["type"]: days[days.index(row["date"]) - (row["type"] != "rebalance")] for row in adjusted}
    return {days[0], days[-1], *eves.values(), *random.Random(index_id).sample(days, min(FILE_DAYS, len(days)))}


def assert_files_recompute(index, day):
    sheets = EndOfDayFiles(index, day, head_position()).sheets()
    files = {name: rows_in(csv_of(*sheet)) for name, sheet in sheets.items()}
    level = max(recomputed(files["closing"], files["terms"]), 0)
    assert level == pytest.approx(float(files["levels"][0]["unrounded"]), rel=1e-12), day
    closing, opening = block_levels(files["closing"]), files["opening"]
    for block, at_the_open in block_levels(opening).items():
        rows = [row for row in opening if row["block"] == block]
        itemised = sum(float(row[name]) for row in rows for name in ("tax", "ignored_dividend", "exit_price"))
        # Shares and divisors are rounded to six decimals.
        rounding = (
            sum(float(row["price"]) * float(row["fx"]) for row in rows) * 1e-6 * bool(index.definition.rounding.shares)
        )
        assert at_the_open - itemised == pytest.approx(closing[block], rel=1e-11, abs=rounding), day


def test_a_definition_alone_gives_the_bouygues_decrement(reference):
    folder = reference / "published/bouygues-decrement"
    ours = levels_in(indexledger("backtest", DEFINITIONS / "bouygues-decrement.toml", folder))
    theirs = levels_in((folder / "published.csv").read_text())
    assert list(ours) == list(theirs)
    assert len(ours) == 561
    assert max(abs(Decimal(ours[day]) - Decimal(theirs[day])) for day in theirs) <= Decimal("0.001")


def test_a_definition_alone_gives_the_compounded_euro_short_term_rate(reference, tmp_path):
    def third_column(name):
        with (reference / "published/estr-compounded" / name).open() as file:
            return {row[0]: row[2] for row in list(csv.reader(file))[1:]}

    rates = indexledger(
        "read", "rates", reference / "published/estr-compounded/ecb_estr_rate.csv", "--instrument", "ESTR"
    )
    (tmp_path / "rates.csv").write_text(rates)
    theirs = third_column("ecb_estr_index.csv")
    ours = levels_in(indexledger("backtest", DEFINITIONS / "estr-compounded.toml", tmp_path, "--through", max(theirs)))
    assert ours == theirs
    assert len(ours) == 1681


def test_a_definition_alone_gives_the_top_three_exercise(reference, tmp_path):
    def table(name):
        frame = pd.read_csv(reference / "published/top-three" / name, index_col=0)
        return frame.set_axis(pd.to_datetime(frame.index, dayfirst=True).strftime("%Y-%m-%d"))

    shutil.copy(reference / "published/top-three/stock_prices.csv", tmp_path / "prices.csv")
    ours = levels_in(indexledger("backtest", DEFINITIONS / "top-three.toml", tmp_path))
    assert ours == {day: f"{level:.2f}" for day, level in table("index_level_results_rounded.csv").iloc[:, 0].items()}
    assert len(ours) == 262
