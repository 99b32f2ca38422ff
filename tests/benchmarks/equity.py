from administration.marketdata.calendar_library import library_calendar
from calculation.engine import calculate
from tests.benchmarks.markets import QUARTERLY, equal_weight, in_five_currencies, random_closes, with_numpy
from tests.benchmarks.peers import with_beacon, with_vectorbt
from tests.benchmarks.timing import peak_mebibytes, report, side_by_side


def run():
    closes = random_closes(1500, 5000, library_calendar("XNYS", 2005, 2026))
    plain, daily = (equal_weight(closes, each, "XNYS") for each in (QUARTERLY, 'day = "every business day"'))
    net = in_five_currencies(random_closes(1500, 5000), 2000)
    calculate(*net)
    print(f"Peak memory of the process so far: {peak_mebibytes():.0f} MiB")
    works = {
        "plain": lambda: calculate(*plain),
        "daily": lambda: calculate(*daily),
        "net": lambda: calculate(*net),
        "NumPy": lambda: with_numpy(closes),
        "vectorbt": lambda: with_vectorbt(closes),
        "vectorbt daily": lambda: with_vectorbt(closes, "D"),
        "py-beacon-kit": lambda: with_beacon(closes),
    }
    times = dict(zip(works, side_by_side(*works.values(), repeats=3), strict=True))
    for peer in ("vectorbt", "py-beacon-kit", "NumPy"):
        report("1,500 stocks, 5,000 days, quarterly", times["plain"], peer, times[peer])
    report("The same, reweighted daily", times["daily"], "vectorbt", times["vectorbt daily"])
    what = f"Quarterly, net, in five currencies, with {len(net[2].all_actions):,} actions"
    report(what, times["net"], "vectorbt with none", times["vectorbt"])
