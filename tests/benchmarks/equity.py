from calculation.engine import calculate
from tests.benchmarks.markets import equal_weight, quarterly_dividends, random_closes
from tests.benchmarks.peers import with_vectorbt
from tests.benchmarks.timing import peak_mebibytes, report, side_by_side


def run():
    closes = random_closes(1500, 5000)
    dividends = quarterly_dividends(closes)
    plain, net = equal_weight(closes), equal_weight(closes, return_type="net", actions=dividends)
    calculate(*net)
    print(f"Peak memory of the process so far: {peak_mebibytes():.0f} MiB")
    *ours, theirs = side_by_side(
        lambda: calculate(*plain), lambda: calculate(*net), lambda: with_vectorbt(closes), repeats=3
    )
    report("1,500 stocks, 5,000 days, quarterly", ours[0], "vectorbt", theirs)
    report(f"The same, net of {len(dividends):,} dividends", ours[1], "vectorbt with none", theirs)
