import os
from pathlib import Path

import pandas as pd

from administration.indices.backtest import market_from, with_calendars
from administration.indices.definitions.catalogue import with_underlyings
from administration.marketdata.readers.paths import read_path
from calculation.engine import calculate
from tests.benchmarks.timing import report, side_by_side


def run():
    if not os.environ.get("INDEXLEDGER_REFERENCE_DATA"):
        print("Skipped, since INDEXLEDGER_REFERENCE_DATA is not set")
        return
    folder = Path(os.environ["INDEXLEDGER_REFERENCE_DATA"], "cases/real-franklin")
    definition, _ = with_underlyings("franklin-lcv15-er")
    market = market_from(read_path(folder))
    through = market.prices.days[-1].item()
    market = with_calendars(market, definition, through)
    ours, theirs = side_by_side(
        lambda: calculate(definition, None, market, through),
        lambda: [pd.read_csv(file) for file in folder.glob("*.csv")],
        repeats=21,
    )
    report("Franklin, 25 years, in memory", ours, "pandas reading its files", theirs)
