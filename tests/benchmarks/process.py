"""`backtest` as a whole process."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from tests.benchmarks.markets import random_closes
from tests.benchmarks.timing import report, side_by_side
from tests.support.equities import equity
from tests.support.installation import COMMAND
from tests.support.markets import toml

_PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1]).pivot(index='date', columns='instrument', values='close')"


def write_case(folder):
    closes = random_closes(500, 5218).round(4).rename_axis(index="date", columns="instrument")
    (data := folder / "data").mkdir()
    closes.stack().rename("close").to_csv(data / "prices.csv")
    pd.DataFrame({"instrument": closes.columns, "currency": "EUR"}).to_csv(data / "instruments.csv", index=False)
    firsts = closes[~closes.index.to_period("M").duplicated()]
    (firsts.div(firsts.sum(axis=1), axis=0) - 1e-8).round(8).stack().rename("weight").to_csv(data / "weights.csv")
    definition = toml(equity(more='schedule = { day = "first business day" }'), start_date="2005-01-03")
    (folder / "index.toml").write_text(definition)


def run():
    with tempfile.TemporaryDirectory() as name:
        write_case(folder := Path(name))
        commands = (
            [COMMAND, "backtest", folder / "index.toml", folder / "data"],
            [sys.executable, "-c", _PANDAS, folder / "data/prices.csv"],
        )
        ours, theirs = side_by_side(
            *(lambda each=each: subprocess.run(each, check=True, capture_output=True) for each in commands)
        )
    report("Back-testing 500 stocks over 20 years, with monthly weights", ours, "read_csv and pivot", theirs)
