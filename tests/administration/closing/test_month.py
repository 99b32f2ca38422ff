"""March 2024 with nobody watching. New York's clocks change on the 10th and Berlin's on the 31st."""

import numpy as np
import pandas as pd
import pytest

from administration.indices.backtest import backtest
from administration.indices.models import LevelVersion, Run
from administration.indices.queries.records import records_of
from administration.indices.runs.verifying import verify
from administration.ingestion import inbox
from administration.ledger.log import head_position
from tests.support.books import load
from tests.support.closing import beat, launch, subjects
from tests.support.equities import equity
from tests.support.markets import actions, decrement, define, market
from tests.support.people import account

pytestmark = pytest.mark.slow

GOOD_FRIDAY, LATE, DOWN = "2024-03-29", "2024-03-12", ("2024-03-20", "2024-03-21")
DAYS = [str(day.date()) for day in pd.bdate_range("2024-03-01", "2024-04-03") if str(day.date()) != GOOD_FRIDAY]
PRICES = (50 * np.exp(np.random.default_rng(1).normal(0, 0.01, (len(DAYS), 3)).cumsum(axis=0))).round(2)
INSTRUMENTS = "instrument,currency,country,exchange\n" + "\n".join(f"{name},EUR,US,XNYS" for name in "ABC")
ACTIONS = actions("2024-03-21,A,dividend,0.4")
STOCKS = equity(
    weighting='method = "equal"',
    more='selection = { candidates = ["A", "B", "C"] }\nschedule = { day = "third friday" }',
)
BOOK = {
    "stocks": (STOCKS, '{ close = 16:30:00, zone = "America/New_York" }'),
    "less": (decrement('index = "stocks"', amount=5), '{ close = 22:00:00, zone = "Europe/Berlin" }'),
}
TOP = {"calendar": '"XNYS"', "start_date": DAYS[0]}


def prices(*days):
    rows = (f"{day},{name},{close}" for day in days for name, close in zip("ABC", PRICES[DAYS.index(day)], strict=True))
    return "\n".join(["date,instrument,close", *rows]) + "\n"


def test_a_month_unattended(now, settings, mailoutbox):
    account("operations")
    settings.INBOX_QUIET_SECONDS = 0
    settings.INBOX.mkdir(parents=True)
    now("2024-03-01 23:00")
    load(instruments=INSTRUMENTS, prices=prices(DAYS[0]), actions=ACTIONS)
    for index_id, (blocks, hours) in BOOK.items():
        launch(index_id, blocks, hours=hours, **TOP)

    for day in (str(each.date()) for each in pd.date_range("2024-03-02", DAYS[-1])):
        for clock in ("08:00", "19:59", "20:00", "20:29", "20:30", "20:59", "21:00", "21:29", "21:30", "22:15"):
            if day in DAYS and clock == ("22:15" if day == LATE else "19:59"):
                (settings.INBOX / f"prices-{day}.csv").write_text(prices(day))
            if day not in DOWN:
                now(f"{day} {clock}")
                beat()  # After downtime, the closes come round before the inbox does.
                if inbox.take_deliveries()[0]:
                    beat()

    definitions = {name: define(blocks, id=f'"{name}"', **TOP) for name, (blocks, _) in BOOK.items()}
    data = market(instruments=INSTRUMENTS, prices=prices(*DAYS), actions=ACTIONS)
    for name, definition in definitions.items():
        expected = backtest(definition, {"stocks": definitions["stocks"], name: definition}, data).published(2)
        versions = LevelVersion.objects.filter(index_id=name).order_by("date")
        assert [(str(each.date), each.level, each.version) for each in versions] == [
            (day, level, 1) for day, level in zip(DAYS, expected, strict=True)
        ]

    runs = list(Run.objects.order_by("position")[2:])
    assert [(run.index_id, str(run.first_day)) for run in runs if run.index_id == "stocks"] == [
        ("stocks", day) for day in DAYS[1:]
    ]
    published = {(run.index_id, str(run.last_day)): f"{run.recorded_at:%d %H:%M}" for run in runs}
    assert len(published) == len(runs) == 2 * len(DAYS[1:])
    for day, stocks, less in [
        ("2024-03-08", "08 21:30", "08 21:30"),  # The dependant is due at 21:00, and waits.
        ("2024-03-11", "11 20:30", "11 21:00"),
        (LATE, "12 22:15", "12 22:15"),
        (DOWN[0], "22 08:00", "22 08:00"),
        (DOWN[1], "22 08:00", "22 08:00"),
        ("2024-03-28", "28 20:30", "28 21:00"),
        ("2024-04-02", "02 20:30", "02 20:30"),
    ]:
        assert (published["stocks", day], published["less", day]) == (stocks, less), day
    assert subjects(mailoutbox) == ["Inputs are late: stocks"]
    assert "rebalance" in records_of("stocks", "adjustments", head_position())["type"].to_pylist()
    verify()
