import numpy as np

from administration.marketdata.calendar_library import library_calendar
from calculation.engine import calculate
from tests.benchmarks.markets import equal_weight, random_closes
from tests.benchmarks.peers import with_beacon, with_bt


def run():
    closes = random_closes(100, 1260, library_calendar("XNYS", 2015, 2021))
    ours = calculate(*equal_weight(closes, calendar="XNYS")).levels
    for name, peer in (("py-beacon-kit", with_beacon), ("bt", with_bt)):
        difference = np.abs(peer(closes).to_numpy() / ours - 1).max()
        print(f"100 stocks, 1,260 days: the largest relative difference from {name} is {difference:.1e}")
        assert difference < 1e-10
